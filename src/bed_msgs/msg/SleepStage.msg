# The stage of one 30 s epoch, judged from the past alone.

# stamp: start of the epoch. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
uint8 UNKNOWN=0
uint8 OUT_OF_BED=1
uint8 WAKE=2
uint8 NREM=3
uint8 REM=4
# One of the constants above.
uint8 stage
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
# Why the answer is unknown: a constant of bed_msgs/Reason; NONE (0) when it is known.
uint8 reason
# Name of the method that gave the answer; empty when unknown.
string method
