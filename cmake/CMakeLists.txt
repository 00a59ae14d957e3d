# Builds the ROS half of the wheel: bed_msgs, and what `ros2 run` and `ros2 launch` look for.
cmake_minimum_required(VERSION 3.19)
project(smartbed C CXX)
get_filename_component(workspace "${CMAKE_CURRENT_SOURCE_DIR}/../src" ABSOLUTE)

set(BUILD_TESTING OFF CACHE BOOL "")
set(CMAKE_PROJECT_bed_msgs_INCLUDE "${CMAKE_CURRENT_SOURCE_DIR}/ros_wheels.cmake")
add_subdirectory("${workspace}/bed_msgs" bed_msgs)

foreach(package bed_common bed_drivers bed_processing bed_recording bed_alerts bed_station
    bed_research bed_bringup)
  set(source "${workspace}/${package}")
  install(FILES "${source}/resource/${package}" DESTINATION share/ament_index/resource_index/packages)
  install(FILES "${source}/package.xml" DESTINATION "share/${package}")
  file(STRINGS "${source}/setup.cfg" entry_points REGEX "^ +[a-z_]+ = [a-z_.]+\\.nodes\\.")
  foreach(entry IN LISTS entry_points)
    string(REGEX MATCH "[a-z_]+" executable "${entry}")
    install(PROGRAMS run_node.sh DESTINATION "lib/${package}" RENAME "${executable}")
  endforeach()
endforeach()
install(DIRECTORY "${workspace}/bed_bringup/launch" DESTINATION share/bed_bringup
  FILES_MATCHING PATTERN "*.launch.py" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY "${workspace}/bed_bringup/config" DESTINATION share/bed_bringup)
