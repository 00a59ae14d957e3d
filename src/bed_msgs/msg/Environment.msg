# The room's conditions.

# stamp: when they were sampled. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Identity that the device reports; empty when unknown.
string device_id
# Air temperature in degrees Celsius; NaN when unknown.
float32 temperature_c
# Relative humidity from 0 to 1; NaN when unknown.
float32 relative_humidity
# Illuminance in lux; NaN when unknown.
float32 illuminance_lx
