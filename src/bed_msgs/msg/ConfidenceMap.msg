# How well each cell of the mat shows breathing.

# stamp: middle of the span described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Name of the method that gave the answer; empty when unknown.
string method
# Cells along and across the bed; always known.
uint16 rows
uint16 columns
# From 0 to 1, in the order of PressureMatrix.values; NaN when unknown.
float32[] values
