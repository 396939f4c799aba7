/**:
  ros__parameters:
    arm_file: arm.urdf.xacro
    xacro_args: "height:=0.5"
    package_paths: packages
    srdf: ur5.srdf
    planning_group: manipulator
    frame_prefix: left/
    controller: arm_controller
    avoid_collisions: true
    scene_file: scene.yaml
    tool: "0 0 0.12"
    tolerance: 0.001
    free_axis: z
    collision_margin: 0.01
    require_known_posture: true
    max_stray: 0.1
    goal_tolerance: 0.004
    stall_timeout: 5.0
    tool_speed: 0.25
    tool_turn_speed: 1.5
    start_at_current: true
    allow_posture_change: true
