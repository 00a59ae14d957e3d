"""Heart rate and beats from accelerometers and force-like bed sensors."""
