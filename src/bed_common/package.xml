<?xml version="1.0"?>
<package format="3">
  <name>bed_common</name>
  <version>0.1.0</version>
  <description>Sample types, mat profiles, topics and node plumbing that all smartbed packages share.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_msgs</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <!-- For the events executor. An older one works, at several times the CPU. -->
  <exec_depend version_gte="7.1.4">rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
