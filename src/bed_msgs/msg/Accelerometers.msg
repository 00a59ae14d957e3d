# A block of samples from the 3-axis accelerometers of one bed.

# stamp: time of the first sample. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identity that the device reports; empty when unknown.
string device_id
# Samples per second, in Hz, on the clock of the stamp; always known. A block holds no gap.
float64 rate_hz
# Number of accelerometers; always known.
uint8 sensors
# In m/s^2, +g up at rest, ordered by sample, sensor, then x, y, z; NaN when unknown.
float32[] values
