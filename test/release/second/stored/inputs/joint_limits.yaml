default_velocity_scaling_factor: 0.05
default_acceleration_scaling_factor: 0.5
joint_limits:
  joint1: {has_velocity_limits: true, max_velocity: 0.5, has_acceleration_limits: true, max_acceleration: 1.5, max_deceleration: 1.25}
