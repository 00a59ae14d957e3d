"""The sketches of the two boards, and the means to build and flash them."""
