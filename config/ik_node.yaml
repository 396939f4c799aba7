# The parameters of ik_node, with their defaults. docs/ros.md describes them.
/**:
  ros__parameters:
    arm_file: ""
    wait_for_description: false
    base_link: ""
    tip_link: ""
    joint_limits_file: ""
    xacro_args: ""
    package_paths: ""
    srdf: ""
    method: auto
    planning_group: ""
    frame_prefix: ""
    controller: ""
    avoid_collisions: false
    scene_file: ""

    # These can be changed while the node runs.
    tool: ""
    collision_margin: 0.0
    # One string, such as "turn=0.5 tilt=5deg".
    slack: ""
    free_axis: ""
    all_turns: false
    max_solutions: 0
    # Above 0, ~/best_solution is a stream for a position controller.
    max_step: 0.0
    stream_rate: 0.0
    # A number for each joint, such as "0 -0.785 0 -2.356 0 1.571 0.785", or some, as "rail=10".
    rest_posture: ""
    joint_weights: ""
    label: ""
    tolerance: 0.0
    tf_timeout: 0.2
    state_timeout: 1.0
    path_tolerance: 0.0005
    max_path_poses: 20000
    # Unless they are set, these two are the factors in joint_limits_file, if it has any.
    # velocity_scaling: 1.0
    # acceleration_scaling: 1.0
    default_velocity: 1.0
    default_acceleration: 2.0
    max_approach: 1.0
    lead_in: 2.0
    tool_speed: 0.0
    tool_turn_speed: 0.0
    start_at_current: false
    allow_posture_change: false
    require_known_posture: false
    max_stray: 0.05
    goal_tolerance: 0.002
    stall_timeout: 3.0
