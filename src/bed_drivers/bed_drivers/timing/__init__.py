"""From a device's counter, or from arrival alone, to true sample times."""
