<?xml version="1.0"?>
<!-- The arm of JAERI-M 86-018 (Sasaki, 1986). docs/report.md says which values are stated,
     inferred and chosen. The report gives no speeds, efforts or shapes. The tool points along x. -->
<robot name="jaeri">
  <material name="light"><color rgba="0.85 0.85 0.82 1"/></material>
  <material name="dark"><color rgba="0.2 0.25 0.32 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.02" rpy="0 0 0"/>
      <geometry><cylinder radius="0.16" length="0.04"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.17" rpy="0 0 0"/>
      <geometry><cylinder radius="0.1" length="0.26"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0.02"/><geometry><cylinder radius="0.16" length="0.04"/></geometry></collision>
    <collision><origin xyz="0 0 0.17"/><geometry><cylinder radius="0.1" length="0.26"/></geometry></collision>
  </link>
  <link name="link1">
    <visual>
      <origin xyz="0 0 0.48" rpy="0 0 0"/>
      <geometry><cylinder radius="0.075" length="0.36"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0.48"/><geometry><cylinder radius="0.075" length="0.36"/></geometry></collision>
  </link>
  <link name="link2">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><cylinder radius="0.08" length="0.18"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.25 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.048" length="0.5"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.08" length="0.18"/></geometry></collision>
    <collision><origin xyz="0.25 0 0" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.048" length="0.5"/></geometry></collision>
  </link>
  <link name="link3">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><cylinder radius="0.06" length="0.13"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.1 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.04" length="0.2"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.06" length="0.13"/></geometry></collision>
    <collision><origin xyz="0.1 0 0" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.04" length="0.2"/></geometry></collision>
  </link>
  <link name="link4">
    <visual>
      <origin xyz="0 0 0.0125" rpy="0 0 0"/>
      <geometry><cylinder radius="0.044" length="0.025"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.075" rpy="0 0 0"/>
      <geometry><cylinder radius="0.033" length="0.15"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0.0125"/><geometry><cylinder radius="0.044" length="0.025"/></geometry></collision>
    <collision><origin xyz="0 0 0.075"/><geometry><cylinder radius="0.033" length="0.15"/></geometry></collision>
  </link>
  <link name="link5">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><cylinder radius="0.042" length="0.09"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.075 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.028" length="0.15"/></geometry>
      <material name="light"/>
    </visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.042" length="0.09"/></geometry></collision>
    <collision><origin xyz="0.075 0 0" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.028" length="0.15"/></geometry></collision>
  </link>
  <link name="link6">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0"/>
      <geometry><cylinder radius="0.036" length="0.075"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.09 0 0" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.024" length="0.18"/></geometry>
      <material name="light"/>
    </visual>
    <visual>
      <origin xyz="0.195 0 0" rpy="0 0 0"/>
      <geometry><box size="0.03 0.11 0.04"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.245 0.04 0" rpy="0 0 0"/>
      <geometry><box size="0.07 0.014 0.03"/></geometry>
      <material name="dark"/>
    </visual>
    <visual>
      <origin xyz="0.245 -0.04 0" rpy="0 0 0"/>
      <geometry><box size="0.07 0.014 0.03"/></geometry>
      <material name="dark"/>
    </visual>
    <collision><origin xyz="0 0 0"/><geometry><cylinder radius="0.036" length="0.075"/></geometry></collision>
    <collision><origin xyz="0.09 0 0" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.024" length="0.18"/></geometry></collision>
    <collision><origin xyz="0.195 0 0"/><geometry><box size="0.03 0.11 0.04"/></geometry></collision>
    <collision><origin xyz="0.245 0.04 0"/><geometry><box size="0.07 0.014 0.03"/></geometry></collision>
    <collision><origin xyz="0.245 -0.04 0"/><geometry><box size="0.07 0.014 0.03"/></geometry></collision>
  </link>
  <link name="tool0"/>

  <joint name="joint1" type="revolute">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.490658503988659" upper="3.490658503988659" velocity="1.0471975511965976" effort="100"/>
  </joint>
  <joint name="joint2" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.701" rpy="0 -1.5707963267948966 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.5235987755982988" upper="1.5707963267948966" velocity="1.0471975511965976" effort="100"/>
  </joint>
  <joint name="joint3" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0.5 0 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.0943951023931953" upper="2.0943951023931953" velocity="1.0471975511965976" effort="100"/>
  </joint>
  <joint name="joint4" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0.2 0 0" rpy="0 1.5707963267948966 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" velocity="1.5707963267948966" effort="100"/>
  </joint>
  <joint name="joint5" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0 0 0.15" rpy="0 -1.5707963267948966 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.5707963267948966" upper="1.5707963267948966" velocity="1.5707963267948966" effort="100"/>
  </joint>
  <joint name="joint6" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0.15 0 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.0471975511965976" upper="1.0471975511965976" velocity="1.5707963267948966" effort="100"/>
  </joint>
  <joint name="tool_joint" type="fixed">
    <parent link="link6"/>
    <child link="tool0"/>
    <origin xyz="0.28 0 0" rpy="0 0 0"/>
  </joint>
</robot>
