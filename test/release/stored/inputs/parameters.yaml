# Every parameter but robot_description, which excludes arm_file. None has its default.
/**:
  ros__parameters:
    arm_file: arm.urdf
    wait_for_description: true
    base_link: floor
    tip_link: gripper
    joint_limits_file: joint_limits.yaml
    method: report
    planning_group: manipulator
    all_turns: true
    tf_timeout: 0.35
    state_timeout: 2.5
    path_tolerance: 0.001
    max_path_poses: 2
    velocity_scaling: 0.25
    acceleration_scaling: 0.5
    default_velocity: 0.75
    default_acceleration: 1.5
    max_approach: 0.6
    lead_in: 3
