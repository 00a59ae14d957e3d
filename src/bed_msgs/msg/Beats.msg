# Heart beats found since the last message, and their recent variability.

# stamp: time of the first beat. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Time of each beat after the stamp, in s; beats that are unknown are left out.
float64[] offsets_s
# Time from the beat before to each beat, in s; NaN when the beat before is unknown.
float64[] intervals_s
# Root mean square of successive differences of the intervals, in s; NaN when unknown.
float64 rmssd_s
# Standard deviation of the intervals, in s; NaN when unknown.
float64 sdnn_s
# Trust in the answer, from 0 to 1; 0 when the answer is unknown.
float64 quality
