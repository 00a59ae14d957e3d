# How the person lies, once a second.

# stamp: start of the second described. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
uint8 UNKNOWN=0
uint8 EMPTY=1
uint8 SUPINE=2
uint8 LEFT=3
uint8 RIGHT=4
uint8 PRONE=5
uint8 MOVING=6
# One of the constants above. LEFT means lying on the left side.
uint8 posture
# Time since the last turn or since getting in, in s; NaN when unknown. With someone in bed at
# start it counts from the start.
float64 since_turn_s
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
# Name of the method that gave the answer; empty when unknown.
string method
