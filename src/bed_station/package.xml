<?xml version="1.0"?>
<package format="3">
  <name>bed_station</name>
  <version>0.1.0</version>
  <description>The nurses' station: alerts, night store, web page, reports, and rviz and rqt views.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_alerts</exec_depend>
  <exec_depend>bed_common</exec_depend>
  <exec_depend>bed_msgs</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rqt_gui</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
