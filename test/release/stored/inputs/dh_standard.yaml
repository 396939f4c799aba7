format: 1
name: cobot
angle_unit: degrees
length_unit: mm
dh: standard
base: {link: table, xyz: [10, -20, 30], rpy: [4, -5, 6]}
tool: {link: torch, xyz: [5, -15, 120], rpy: [30, -20, 10]}
joints:
  - {name: pan, a: 0, alpha: 90, d: 89.159, theta: 10, min: -350, max: 360, velocity: 180, acceleration: 400}
  - {name: lift, a: -425, alpha: 0, d: 0, theta: -90, min: -170, max: 160, velocity: 170}
  - {name: elbow, a: -392.25, alpha: 0, d: 0, min: -150, max: 140, acceleration: 300}
  - {name: wrist1, a: 0, alpha: 90, d: 109.15, theta: 20}
  - {name: wrist2, a: 0, alpha: -90, d: 94.65, velocity: 200}
  - {a: 0, alpha: 0, d: 82.3}
