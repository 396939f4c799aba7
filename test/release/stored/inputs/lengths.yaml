format: 1
name: stretched
angle_unit: radians
length_unit: m
lengths: {a1: 0.72, a2: 0.55, a3: 0.21, a4: 0.16, a5: 0.14, a6: 0.27}
base: {link: floor, xyz: [0.01, -0.02, 0.03], rpy: [0.04, -0.05, 0.06]}
tool: {link: gripper, xyz: [0.07, 0.02, -0.01], rpy: [0.3, -0.2, 0.1]}
joints:
  - {name: waist, min: -3.1, max: 3.2, velocity: 1.1, acceleration: 2.1}
  - {name: shoulder, min: -0.5, max: 1.6, velocity: 1.2, acceleration: 2.2}
  - {name: elbow, min: -2.0, max: 2.1, velocity: 1.3, acceleration: 2.3}
  - {name: forearm, min: -2.9, max: 3, velocity: 1.4, acceleration: 2.4}
  - {name: wrist, min: -1.5, max: 1.4, velocity: 1.5, acceleration: 2.5}
  - {name: hand, min: -1.0, max: 1.1, velocity: 1.6, acceleration: 2.6}
