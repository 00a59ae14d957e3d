# Lets a stock interface package build against the ROS wheels. Included after its project().

if(Python_EXECUTABLE)
  set(Python3_EXECUTABLE "${Python_EXECUTABLE}" CACHE FILEPATH "")
endif()
find_package(Python3 REQUIRED COMPONENTS Interpreter)

# Under pip's build isolation the wheels' prefix is not sys.prefix.
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c
    "import pathlib, rosidl_cmake; print(pathlib.Path(rosidl_cmake.__file__).parents[4], end='')"
  OUTPUT_VARIABLE ros_prefix COMMAND_ERROR_IS_FATAL ANY)
list(PREPEND CMAKE_PREFIX_PATH "${ros_prefix}")
set(ENV{AMENT_PREFIX_PATH} "${ros_prefix}")

# These targets name include folders of the machine that built the wheels, which CMake refuses.
function(clear_foreign_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  set_property(TARGET ${targets} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
endfunction()
cmake_language(DEFER CALL clear_foreign_include_folders)
