"""Stand-ins for the hardware, through which the virtual bed feeds the real drivers."""
