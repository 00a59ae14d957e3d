# Why a result is unknown. Result messages hold one of these in their `reason` field.

uint8 NONE=0
uint8 EMPTY_BED=1
uint8 MOVEMENT=2
uint8 WEAK_SIGNAL=3
uint8 SENSOR_SILENT=4
uint8 WARMING_UP=5
uint8 BREATHING_PAUSE=6
uint8 NO_SENSOR=7
# One of the constants above; NONE when the result is known.
uint8 reason
