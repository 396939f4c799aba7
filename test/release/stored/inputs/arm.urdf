<robot name="stretched">
  <link name="floor" />
  <link name="link1" />
  <link name="link2" />
  <link name="link3" />
  <link name="link4" />
  <link name="link5" />
  <link name="link6" />
  <link name="gripper" />
  <joint name="waist" type="revolute">
    <parent link="floor" />
    <child link="link1" />
    <origin xyz="0.01 -0.02 0.03" rpy="0.04 -0.049999999999999996 0.05999999999999999" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-3.1" upper="3.2" velocity="1.1" effort="0.0" acceleration="2.1" />
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="link1" />
    <child link="link2" />
    <origin xyz="0.0 0.0 0.72" rpy="0.0 -1.5707963267948966 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-0.5" upper="1.6" velocity="1.2" effort="0.0" acceleration="2.2" />
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="link2" />
    <child link="link3" />
    <origin xyz="0.55 0.0 0.0" rpy="0.0 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-2.0" upper="2.1" velocity="1.3" effort="0.0" acceleration="2.3" />
  </joint>
  <joint name="forearm" type="revolute">
    <parent link="link3" />
    <child link="link4" />
    <origin xyz="0.21 0.0 0.0" rpy="0.0 1.5707963267948966 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-2.9" upper="3.0" velocity="1.4" effort="0.0" acceleration="2.4" />
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="link4" />
    <child link="link5" />
    <origin xyz="0.0 0.0 0.16" rpy="0.0 -1.5707963267948966 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1.5" upper="1.4" velocity="1.5" effort="0.0" acceleration="2.5" />
  </joint>
  <joint name="hand" type="revolute">
    <parent link="link5" />
    <child link="link6" />
    <origin xyz="0.14 0.0 0.0" rpy="-1.5707963267948966 0.0 0.0" />
    <axis xyz="0.0 0.0 1.0" />
    <limit lower="-1.0" upper="1.1" velocity="1.6" effort="0.0" acceleration="2.6" />
  </joint>
  <joint name="tool_joint" type="fixed">
    <parent link="link6" />
    <child link="gripper" />
    <origin xyz="0.34 0.02 -0.01" rpy="0.3 -0.19999999999999998 0.09999999999999999" />
  </joint>
</robot>
