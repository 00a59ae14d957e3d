# Light and deep sleep in the night so far, sent after each Hypnogram for the same epochs.
# It replaces earlier answers.

# stamp: start of the first epoch. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
uint8 UNKNOWN=0
uint8 LIGHT=1
uint8 DEEP=2
uint8 N1=3
uint8 N2=4
uint8 N3=5
# One of the constants above for each 30 s epoch; UNKNOWN where the stage is not NREM.
# N1 to N3 come only from a scorer.
uint8[] depths
# Trust in each epoch's answer, from 0 to 1; 0 where it is unknown.
float32[] qualities
# Name of the method that gave the answer; empty when unknown.
string method
