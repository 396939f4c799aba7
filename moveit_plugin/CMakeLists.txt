cmake_minimum_required(VERSION 3.16)
project(jaeri_ik_moveit C CXX)

option(JAERI_IK_CHECKS "Build the programs that test/export runs" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -fstack-clash-protection)

find_package(ament_cmake QUIET)
find_package(moveit_core QUIET)

# All that does not need ROS. It is built only for a target that links it.
add_library(core STATIC EXCLUDE_FROM_ALL
  src/arm.cpp src/cache.cpp src/library.cpp src/program.cpp src/search.cpp)
target_include_directories(core PUBLIC src)
target_link_libraries(core PUBLIC ${CMAKE_DL_LIBS})

if(moveit_core_FOUND)
  find_package(pluginlib REQUIRED)
  find_package(rclcpp REQUIRED)
  set(MOVEIT ${moveit_core_TARGETS} pluginlib::pluginlib rclcpp::rclcpp)
  add_library(${PROJECT_NAME} SHARED src/plugin.cpp)
  target_link_libraries(${PROJECT_NAME} PRIVATE core ${MOVEIT})
  install(TARGETS ${PROJECT_NAME} LIBRARY DESTINATION lib)
  pluginlib_export_plugin_description_file(moveit_core plugin.xml)
else()
  message(STATUS "MoveIt is not installed, so the plugin is skipped")
endif()

if(JAERI_IK_CHECKS)
  add_executable(without_moveit test/without_moveit.cpp)
  target_link_libraries(without_moveit core)
  if(moveit_core_FOUND)
    add_executable(with_moveit test/with_moveit.cpp)
    target_link_libraries(with_moveit ${MOVEIT})
  endif()
endif()

if(ament_cmake_FOUND)
  ament_package()
endif()
