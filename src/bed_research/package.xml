<?xml version="1.0"?>
<package format="3">
  <name>bed_research</name>
  <version>0.1.0</version>
  <description>Data sets, training, evaluation, and comparison with polysomnography.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_alerts</exec_depend>
  <exec_depend>bed_common</exec_depend>
  <exec_depend>bed_drivers</exec_depend>
  <exec_depend>bed_processing</exec_depend>
  <exec_depend>bed_recording</exec_depend>
  <exec_depend>bed_station</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-sklearn</exec_depend>
  <!-- Without a rosdep key, so in requirements-jazzy.txt: edfio. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
