cmake_minimum_required(VERSION 3.19)
project(bed_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Accelerometers.msg
  msg/Alert.msg
  msg/AlertLog.msg
  msg/AlertRecord.msg
  msg/Beats.msg
  msg/Bundle.msg
  msg/CareOrders.msg
  msg/ConfidenceMap.msg
  msg/Environment.msg
  msg/Event.msg
  msg/Hypnogram.msg
  msg/MeanPressure.msg
  msg/Monitoring.msg
  msg/Movement.msg
  msg/Posture.msg
  msg/Presence.msg
  msg/PressureMatrix.msg
  msg/Rate.msg
  msg/Reason.msg
  msg/SignsOfLife.msg
  msg/SleepDepth.msg
  msg/SleepStage.msg
  msg/Sound.msg
  msg/Strips.msg
  msg/Waveform.msg
  srv/AcknowledgeAlert.srv
  srv/EraseSpan.srv
  srv/FetchHistory.srv
  srv/NameResident.srv
  srv/PauseMonitoring.srv
  srv/Seek.srv
  DEPENDENCIES std_msgs
)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(interfaces test/test_interfaces.py)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
