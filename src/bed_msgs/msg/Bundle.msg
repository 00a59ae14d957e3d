# Many messages of one host's beds in one, between smartbed's own processes.

# Full name of each message's topic, such as /bed_1/presence.
string[] topics
# Length of each message, in bytes.
uint32[] sizes
# The messages in little-endian CDR, one after another.
uint8[] data
