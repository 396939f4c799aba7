<library path="jaeri_ik_moveit">
  <class name="jaeri_ik_moveit/KinematicsPlugin" type="jaeri_ik::KinematicsPlugin"
         base_class_type="kinematics::KinematicsBase">
    <description>Every inverse-kinematics solution of the group, nearest the seed first.</description>
  </class>
</library>
