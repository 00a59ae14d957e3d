# Something that happened in the bed. It may be sent while it lasts, and is sent when it has ended;
# `kind` and the stamp identify it.

# stamp: start of the event. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# "apnea", "hypopnea", "movement", "turn", "bed_exit" or another name; always known.
string kind
# Length in s, so far if the event is ongoing; always known.
float64 duration_s
# True until the event has ended.
bool ongoing
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
