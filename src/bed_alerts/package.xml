<?xml version="1.0"?>
<package format="3">
  <name>bed_alerts</name>
  <version>0.1.0</version>
  <description>Results to alerts to people: the rules, an alert's life, and its delivery.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_common</exec_depend>
  <exec_depend>bed_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend version_gte="2">python3-paho-mqtt</exec_depend>
  <exec_depend version_gte="3.10">python3-pymodbus</exec_depend>
  <exec_depend>python3-requests</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <!-- Without a rosdep key, so in requirements-jazzy.txt: apprise. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
