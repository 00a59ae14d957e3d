<?xml version="1.0"?>
<package format="3">
  <name>bed_processing</name>
  <version>0.1.0</version>
  <description>Breathing, heart rate, posture, presence and sleep stage from bed sensors.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>bed_common</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <!-- Without a rosdep key, so in requirements-jazzy.txt: PyWavelets. -->

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
