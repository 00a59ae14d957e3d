# A block of one signal: the breathing waveform, or a polysomnography channel.

# stamp: time of the first sample. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Samples per second, in Hz, on the clock of the stamp; always known. A block holds no gap.
float64 rate_hz
# Name of the signal or of its source; empty when unknown.
string label
# Unit of the values; empty when arbitrary or unknown.
string unit
# Trust in the block, from 0 to 1; 0 when there is no usable signal.
float64 quality
# In `unit`; NaN when unknown.
float32[] values
