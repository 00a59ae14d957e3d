# Consecutive 30 s epochs, judged with hindsight. It replaces earlier answers for its epochs.

# stamp: start of the first epoch. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Name of the method that gave the answer; empty when unknown.
string method
# A constant of bed_msgs/SleepStage per epoch; UNKNOWN (0) when unknown.
uint8[] stages
# Trust in each epoch's stage, from 0 to 1; 0 when unknown.
float32[] qualities
