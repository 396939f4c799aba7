# Solves a MoveIt planning group with jaeri_ik; see docs/moveit.md.
# In your own kinematics.yaml, only the line kinematics_solver needs to change.
manipulator:
  kinematics_solver: jaeri_ik_moveit/KinematicsPlugin
  kinematics_solver_timeout: 0.05
