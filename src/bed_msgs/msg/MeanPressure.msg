# The mean load on each cell of the mat over a span; zero in an empty bed.

# stamp: start of the span. frame_id: the bed's id.
std_msgs/Header header
# True when the data come from the virtual bed.
bool simulated
# Length of the span, in s; always known.
float64 span_s
# Rows from head to foot, and columns from the left as seen from the foot.
uint16 rows
uint16 columns
# Size of the sensing area, in m; NaN when unknown.
float64 length_m
float64 width_m
# Unit of the values, as in PressureMatrix.
string unit
# Row by row; NaN for a cell that gave nothing.
float32[] values
