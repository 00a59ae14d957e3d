# Whether a bed's monitoring is paused, sent whenever that changes.

# stamp: time of this change. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# True while paused; always known.
bool paused
# When the pause ends by itself, in s on the clock of the stamp; NaN when it does not.
float64 until_s
# Who paused or resumed; empty when unknown.
string by
# Why, such as "care" or "privacy"; empty when unknown.
string note
