format: 1
length_unit: mm
angle_unit: degrees
margin: 5
floor: -10
obstacles:
  - {name: table, box: [600, 300, 40], xyz: [600, 0, 100], rpy: [0, 0, 90]}
  - {name: post, cylinder: {radius: 40, length: 2000}, xyz: [-500, 400, 1000]}
  - {name: ball, sphere: {radius: 120}, xyz: [0, -500, 500]}
  - {name: fixture, mesh: fixture.stl, scale: 0.001, xyz: [600, 100, 170]}
  - {name: part, sphere: {radius: 30}, xyz: [0, 0, 120], held: true}
allow:
  - [part, fixture]
