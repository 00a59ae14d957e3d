# Lets a stock interface package build against the ROS wheels. Included after its project().
# It changes nothing in a full ROS installation.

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
string(JOIN ":" ament_prefixes "${ros_prefix}" $ENV{AMENT_PREFIX_PATH})
set(ENV{AMENT_PREFIX_PATH} "${ament_prefixes}")

# These targets name include folders of the machine that built the wheels, which CMake refuses.
function(clear_foreign_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  foreach(target IN LISTS targets)
    get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    set(present "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND present "${folder}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${present}")
  endforeach()
endfunction()
cmake_language(DEFER CALL clear_foreign_include_folders)
