# A floor, a table and a post around examples/ur5.urdf.
format: 1
floor: 0
obstacles:
  - {name: table, box: [0.4, 0.6, 0.12], xyz: [0.7, 0.1, 0.06]}
  - {name: post, cylinder: {radius: 0.04, length: 0.5}, xyz: [-0.55, -0.1, 0.25]}
