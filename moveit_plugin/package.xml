<?xml version="1.0"?>
<package format="3">
  <name>jaeri_ik_moveit</name>
  <version>0.1.0</version>
  <description>A MoveIt kinematics plugin on the kernels of jaeri_ik.</description>
  <maintainer email="maintainers@users.noreply.jaeriik.example">The jaeri_ik maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>moveit_core</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>
  <exec_depend>jaeri_ik</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
