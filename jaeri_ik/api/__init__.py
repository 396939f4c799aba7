"""The solver as users see it, and its results."""

from jaeri_ik.api.path_solution import PathSolution
from jaeri_ik.api.solver import Solver, load_kernels
from jaeri_ik.collision.scene import Scene
from jaeri_ik.motion.timing import Timing
from jaeri_ik.motion.trajectory import Trajectory
from jaeri_ik.paths.branches import Branch, Ending
from jaeri_ik.solver.local.step_solver import Step
from jaeri_ik.solver.results import Batch, Solutions, Status

__all__ = [
    "Batch",
    "Branch",
    "Ending",
    "PathSolution",
    "Scene",
    "Solutions",
    "Solver",
    "Status",
    "Step",
    "Timing",
    "Trajectory",
    "load_kernels",
]
