<?xml version="1.0"?>
<package format="3">
  <name>bed_drivers</name>
  <version>0.1.0</version>
  <description>Wire protocol, sensor drivers, firmware and the virtual bed.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_common</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-smbus2</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
