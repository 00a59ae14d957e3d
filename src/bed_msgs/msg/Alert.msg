# The state of one alert, sent whenever it changes.

# stamp: time of this change. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identifies one episode; always known.
string alert_id
# Name of the rule, such as "bed_exit" or "sensor_silent"; always known.
string kind
# True for a fault of the equipment, false for an alert about the person.
bool technical
uint8 LOW=0
uint8 MEDIUM=1
uint8 HIGH=2
# One of the constants above; always known.
uint8 priority
# One sentence for the staff; always known.
string text
# When the alert was raised, in s on the clock of the stamp; always known.
float64 raised_s
# When its cause ended, in s on the same clock; NaN while it lasts.
float64 cleared_s
# When it was acknowledged, in s on the same clock; NaN until then.
float64 acknowledged_s
# Who acknowledged it; empty until then.
string acknowledged_by
