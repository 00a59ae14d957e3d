# A block of samples from force-like bed sensors: FSR, piezo film, fibre or load cell.

# stamp: time of the first sample. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identity that the device reports; empty when unknown.
string device_id
# Samples per second, in Hz, on the clock of the stamp; always known. A block holds no gap.
float64 rate_hz
# Number of sensors; always known.
uint16 channels
# Unit of the values, such as "V" or "N"; empty when unknown.
string unit
# In `unit`, ordered by sample, then channel; NaN when unknown.
float32[] values
