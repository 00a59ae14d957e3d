# A breathing rate or a heart rate.

# stamp: middle of the span described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Length of the span described, in s; always known.
float64 span_s
# Breaths or beats per minute; NaN when unknown.
float64 per_minute
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
# Name of the method that gave the answer; empty when unknown.
string method
# Raw topic that weighed most in the answer; empty when unknown.
string source
