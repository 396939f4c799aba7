# Every optional key is left out.
angle_unit: degrees
dh: modified
joints:
  - {a: 0, alpha: 0, d: 0.4}
  - {a: 0.025, alpha: -90, d: 0}
  - {a: 0.455, alpha: 0, d: 0}
  - {a: 0.035, alpha: -90, d: 0.42}
  - {a: 0, alpha: 90, d: 0}
  - {a: 0, alpha: -90, d: 0.08}
