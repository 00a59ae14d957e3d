# What a bed's host tells the station. Each message replaces the one before.

# stamp: time of sending. frame_id: the bed's id.
std_msgs/Header header
# The open alerts, and the oldest of those that the station has yet to store.
AlertRecord[] records
# The pause that the host goes by; its stamp is 0 if it knows of none.
Monitoring monitoring
# True when a route of this host asks for residents' names.
bool wants_name
