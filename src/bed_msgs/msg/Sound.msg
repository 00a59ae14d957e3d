# A block of sound levels. No audio is carried.

# stamp: time of the first sample. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identity that the device reports; empty when unknown.
string device_id
# Samples per second, in Hz, on the clock of the stamp; always known. A block holds no gap.
float64 rate_hz
# True when the levels are sound pressure levels; false when their zero is unknown.
bool calibrated
# In dB; NaN when unknown.
float32[] level_db
