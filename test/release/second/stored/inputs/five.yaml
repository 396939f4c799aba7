format: 1
name: five
angle_unit: radians
dh: standard
joints:
  - {a: 0, alpha: 1.5707963267948966, d: 0.11}
  - {a: 0.25, alpha: 0, d: 0}
  - {a: 0.2, alpha: 0, d: 0}
  - {a: 0, alpha: 1.5707963267948966, d: 0}
  - {a: 0, alpha: 0, d: 0.15}
