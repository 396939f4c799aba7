manipulator:
  kinematics_solver: jaeri_ik_moveit/KinematicsPlugin
  kinematics_solver_timeout: 0.05
