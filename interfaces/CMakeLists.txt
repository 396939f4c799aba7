cmake_minimum_required(VERSION 3.16)
project(jaeri_ik_interfaces)

# Unoptimised, the generated conversions cost several times as much as a solve.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

set(MESSAGE_PACKAGES geometry_msgs nav_msgs sensor_msgs std_msgs trajectory_msgs)
foreach(package ament_cmake rosidl_default_generators ${MESSAGE_PACKAGES})
  find_package(${package} REQUIRED)
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  action/FollowPath.action
  msg/Branch.msg
  msg/Obstacle.msg
  msg/PathSolution.msg
  msg/SolutionSet.msg
  msg/SolveOptions.msg
  srv/SolveIK.srv
  srv/SolvePath.srv
  srv/SolvePoses.srv
  srv/UpdateScene.srv
  DEPENDENCIES ${MESSAGE_PACKAGES}
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
