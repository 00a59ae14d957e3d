# What the station tells a bed's host. Each message replaces the one before.

# stamp: time of sending. frame_id: the bed's id.
std_msgs/Header header
# The open alerts, those that were closed lately, and the station's copies of the host's last log.
AlertRecord[] records
# Ids of the records that are in the station's store, just as they stand here.
string[] stored
# False while the station cannot read its own records; the fields below then say nothing.
bool known
# The last pause, or the end of it.
Monitoring monitoring
# Id of the resident, never their name; empty while nobody is admitted.
string resident
# When that resident came, or the bed was vacated, in s since 1970; 0 when unknown.
float64 since_s
# True while the resident is away.
bool away
# The care plan, as a JSON object shaped like `alerts:` in the facility file.
string plan
# The last repositioning that the staff recorded, in s since 1970; 0 if there was none.
float64 repositioned_s
