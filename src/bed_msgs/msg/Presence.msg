# Whether someone is in the bed, once a second.

# stamp: start of the second described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
uint8 UNKNOWN=0
uint8 EMPTY=1
uint8 IN_BED=2
uint8 ON_EDGE=3
# One of the constants above. A silent sensor gives UNKNOWN, never EMPTY.
uint8 state
# True when the bed has no mat, so that IN_BED is taken for granted and not measured.
bool assumed
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
