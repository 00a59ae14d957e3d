# How much the person moves, once a second.

# stamp: start of the second described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# From 0 (still) to 1 (the whole body turns); NaN when unknown.
float64 level
# True when the movement is large enough to spoil vital signs; false when unknown.
bool moving
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
