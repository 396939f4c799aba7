format: 1
name: ur5_on_rail
angle_unit: degrees
length_unit: mm
dh: standard
joints:
  - {name: rail, type: prismatic, a: 0, alpha: 90, d: 0, min: 0, max: 2000, velocity: 500}
  - {name: pan, a: 0, alpha: 90, d: 89.159, min: -180, max: 180}
  - {name: lift, a: -425, alpha: 0, d: 0, min: -180, max: 180}
  - {name: elbow, a: -392.25, alpha: 0, d: 0, min: -180, max: 180}
  - {name: wrist1, a: 0, alpha: 90, d: 109.15}
  - {name: wrist2, a: 0, alpha: -90, d: 94.65}
  - {name: wrist3, a: 0, alpha: 0, d: 82.3}
