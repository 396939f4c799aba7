<?xml version="1.0"?>
<robot name="ur5">
  <link name="base_link">
    <collision><origin xyz="0 0 0.012"/><geometry><cylinder radius="0.075" length="0.024"/></geometry></collision>
  </link>
  <link name="shoulder">
    <collision><origin xyz="0 0 0.003"/><geometry><cylinder radius="0.06" length="0.135"/></geometry></collision>
  </link>
  <link name="upper_arm">
    <collision><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.06" length="0.135"/></geometry></collision>
    <collision><origin xyz="0 0 0.2125"/><geometry><cylinder radius="0.043" length="0.32"/></geometry></collision>
    <collision><origin xyz="0 0 0.425" rpy="1.5708 0 0"/><geometry><cylinder radius="0.06" length="0.135"/></geometry></collision>
  </link>
  <link name="forearm">
    <collision><origin xyz="0 0 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.058" length="0.1"/></geometry></collision>
    <collision><origin xyz="0 0 0.2"/><geometry><cylinder radius="0.038" length="0.32"/></geometry></collision>
    <collision><origin xyz="0 0 0.39225" rpy="1.5708 0 0"/><geometry><cylinder radius="0.039" length="0.11"/></geometry></collision>
  </link>
  <link name="wrist_1">
    <collision><origin xyz="0 0.093 -0.004"/><geometry><cylinder radius="0.038" length="0.1"/></geometry></collision>
  </link>
  <link name="wrist_2">
    <collision><origin xyz="0 -0.004 0.09465" rpy="1.5708 0 0"/><geometry><cylinder radius="0.038" length="0.1"/></geometry></collision>
  </link>
  <link name="wrist_3">
    <collision><origin xyz="0 0.066 0" rpy="1.5708 0 0"/><geometry><cylinder radius="0.036" length="0.032"/></geometry></collision>
  </link>
  <link name="tool0"/>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link"/><child link="shoulder"/>
    <origin xyz="0 0 0.089159" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.28318" upper="6.28318" velocity="3.14" effort="150"/>
  </joint>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder"/><child link="upper_arm"/>
    <origin xyz="0 0.13585 0" rpy="0 1.5707963267948966 0"/><axis xyz="0 1 0"/>
    <limit lower="-6.28318" upper="6.28318" velocity="3.14" effort="150"/>
  </joint>
  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm"/><child link="forearm"/>
    <origin xyz="0 -0.1197 0.425" rpy="0 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-3.14159" upper="3.14159" velocity="3.14" effort="150"/>
  </joint>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm"/><child link="wrist_1"/>
    <origin xyz="0 0 0.39225" rpy="0 1.5707963267948966 0"/><axis xyz="0 1 0"/>
    <limit lower="-6.28318" upper="6.28318" velocity="3.14" effort="28"/>
  </joint>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1"/><child link="wrist_2"/>
    <origin xyz="0 0.093 0" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.28318" upper="6.28318" velocity="3.14" effort="28"/>
  </joint>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2"/><child link="wrist_3"/>
    <origin xyz="0 0 0.09465" rpy="0 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-6.28318" upper="6.28318" velocity="3.14" effort="28"/>
  </joint>
  <joint name="tool_joint" type="fixed">
    <parent link="wrist_3"/><child link="tool0"/>
    <origin xyz="0 0.0823 0" rpy="-1.5707963267948966 0 0"/>
  </joint>
  <link name="finger">
    <collision><geometry><box size="0.01 0.01 0.04"/></geometry></collision>
  </link>
  <joint name="finger_joint" type="prismatic">
    <parent link="tool0"/><child link="finger"/><origin xyz="0 0 0.025"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.1" velocity="0.1" effort="10"/>
  </joint>
</robot>
