"""What `smartbed doctor` checks: the ports, the devices on them, and the host."""
