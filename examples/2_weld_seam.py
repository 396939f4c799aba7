"""A weld seam around a pipe. The torch may turn about its wire, which lets the arm pass a clamp."""

from pathlib import Path

import numpy as np

from jaeri_ik import Arm, Scene, Solver, Timing
from jaeri_ik.poses import from_rpy

# The torch's tip is 10 cm aside of the flange and 20 cm beyond it. Its z axis is the wire.
ur5 = Arm.from_urdf(Path(__file__).with_name("ur5.urdf"))
arm = ur5.with_tool(from_rpy([0.1, 0, 0.2]))
scene = (
    Scene(arm, margin=0.005)
    .with_floor(0.0)
    .with_cylinder("torch", 0.012, 0.17, from_rpy([-0.055, 0, -0.11], [0, 0.464, 0]), held=True)
    .with_cylinder("pipe", 0.05, 0.1, [0.5, 0, 0.05])
    .with_box("clamp", [0.04, 0.04, 0.3], [0.5, 0.24, 0.15])
)

around = [from_rpy([0.5, 0, 0.02], [0, 0, angle]) for angle in np.linspace(0, 2 * np.pi, 181)]
seam = np.array(around) @ from_rpy([0.055, 0, 0], [0, np.pi + 0.3, 0])

solver, seed = Solver(arm, scene=scene), [0, -1.3, 1.6, -1.87, -1.57, 0]
print("With the torch's turn fixed:", solver.solve_path(seam, seed).message)

path = solver.solve_path(seam, seed, free="z")
print("With it free:", path.message)
trajectory = path.trajectory(current=path.q[0], timing=Timing(tool_speed=0.01))
print(f"At 10 mm/s: {trajectory.times[-1]:.1f} s, in {len(trajectory.times)} points")
