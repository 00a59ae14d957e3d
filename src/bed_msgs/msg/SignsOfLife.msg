# Whether the person in the bed shows any sign of life, once a second.

# stamp: start of the second described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# How long a bed that is occupied, or may be, has shown no sign of life, in s; 0 while it shows one.
# NaN when the bed is empty or its sensors are silent.
float64 lifeless_s
# True when, to these sensors, the person may as well have left the bed.
bool may_have_left
# How long strong, rhythmic shaking has lasted, in s; 0 without it.
float64 shaking_s
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
