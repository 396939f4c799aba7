joint_limits:
  waist:
    has_position_limits: true
    min_position: -1.5
    max_position: 2.5
    has_velocity_limits: true
    max_velocity: 0.5
    has_acceleration_limits: true
    max_acceleration: 0.75
  shoulder:
    has_velocity_limits: true
    max_velocity: 9
