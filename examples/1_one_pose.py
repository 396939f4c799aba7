"""Every posture in which a UR5 reaches a pose, and those that keep clear of its table."""

from pathlib import Path

import numpy as np

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.poses import from_rpy

arm = Arm.from_urdf(Path(__file__).with_name("ur5.urdf"))
tool_down = from_rpy([0.45, 0.1, 0.15], [np.pi, 0, 0])

every = Solver(arm).solve(tool_down)
print(every.message)

free = Solver(arm, scene=Scene(arm).with_floor(0.0)).solve(tool_down)
print(f"Above the table: {free.message}\n{np.degrees(free.q).round(1)}")
