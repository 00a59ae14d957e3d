# An alert with all that a bed's host and the station must know to keep one copy of it.

Alert alert
# The kind, or "<kind>:<part>" where parts fail separately; always known.
string cause
# The process that raised it and delivers it: "host" or "station"; empty when unknown.
string origin
# Id of the alert whose place it took; empty if there was none.
string follows
# 1, and one more for each worsening or reminder.
uint32 call
# Why it was closed though its cause may last: "replaced", "resident_changed" or "switched_off";
# otherwise empty.
string outcome
# How often its text has changed.
uint32 revision
# How bad the cause was when it was acknowledged, or is now; a rise of 1 calls again.
float64 severity
# The sample time at which it fell due, in s; 0 for a fault of the equipment.
float64 onset_s
