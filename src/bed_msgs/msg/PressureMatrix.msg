# One frame of a pressure mat.

# stamp: when the frame was sampled. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identity that the device reports; empty when unknown.
string device_id
# Name of the mat profile; "custom" for a mat without one.
string profile
# Cells along and across the bed; always known.
uint16 rows
uint16 columns
# Sensing area along and across the bed, in m; NaN when unknown.
float64 length_m
float64 width_m
# Frames per second, in Hz; always known.
float64 rate_hz
# Unit of the values: "count", "Pa", or "covered" (0 or 1); empty when unknown.
string unit
# Value of a saturated cell, in `unit`; NaN when unknown.
float64 full_scale
# A cell above this value is covered, in `unit`; NaN where the mat has no such threshold.
float64 covered_above
# Row-major, in `unit`; NaN when unknown. Row 0 is at the head, and column 0 on the left as seen
# from the foot of the bed.
float32[] values
uint8 HEALTHY=0
uint8 DEAD=1
uint8 STUCK=2
uint8 SATURATED=3
# One of the constants above per cell, in the order of `values`; empty when no fault is known.
# A faulty cell keeps its reading in `values`.
uint8[] faults
