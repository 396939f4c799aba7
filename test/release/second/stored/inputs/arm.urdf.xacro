<robot name="ur5" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="height" default="0"/>
  <xacro:include filename="$(find released_parts)/ur5.urdf"/>
  <link name="world"/>
  <joint name="pedestal" type="fixed">
    <parent link="world"/><child link="base_link"/><origin xyz="0 0 $(arg height)"/>
  </joint>
</robot>
