<?xml version="1.0"?>
<package format="3">
  <name>bed_bringup</name>
  <version>0.1.0</version>
  <description>The facility file, launch files and the smartbed command.</description>
  <maintainer email="maintainers@smartbed.invalid">smartbed maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>bed_alerts</exec_depend>
  <exec_depend>bed_common</exec_depend>
  <exec_depend>bed_drivers</exec_depend>
  <exec_depend>bed_processing</exec_depend>
  <exec_depend>bed_recording</exec_depend>
  <exec_depend>bed_research</exec_depend>
  <exec_depend>bed_station</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pandas</exec_depend>
  <exec_depend>python3-psutil</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rmw_fastrtps_cpp</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rqt_image_view</exec_depend>
  <exec_depend>rqt_plot</exec_depend>
  <exec_depend>rqt_runtime_monitor</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>rviz_default_plugins</exec_depend>
  <exec_depend>tf2_ros</exec_depend>

  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
