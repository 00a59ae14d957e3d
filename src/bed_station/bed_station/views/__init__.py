"""Pictures and markers for rviz and rqt."""
