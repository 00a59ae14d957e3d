#!/bin/sh
# Installed as lib/<package>/<node>, where ROS looks for a package's executables.
exec "$(dirname "$0")/../../bin/smartbed" node "$(basename "$0")" "$@"
