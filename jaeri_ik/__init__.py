"""Every inverse-kinematics solution of a robot arm.

Units are metres and radians. A pose is a 4 x 4 array: the tip's frame in the base frame.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaeri_ik.arm import Arm
from jaeri_ik.errors import (
    ArmError,
    CollisionError,
    FileError,
    FrameError,
    InputError,
    JaeriIkError,
    TrajectoryError,
)
from jaeri_ik.slack import Slack

if TYPE_CHECKING:
    from jaeri_ik.api import (
        Batch,
        Branch,
        Ending,
        PathSolution,
        Scene,
        Solutions,
        Solver,
        Status,
        Step,
        Timing,
        Trajectory,
        load_kernels,
    )

__version__ = "0.1.0"
__all__ = [
    "Arm",
    "ArmError",
    "Batch",
    "Branch",
    "CollisionError",
    "Ending",
    "FileError",
    "FrameError",
    "InputError",
    "JaeriIkError",
    "PathSolution",
    "Scene",
    "Slack",
    "Solutions",
    "Solver",
    "Status",
    "Step",
    "Timing",
    "Trajectory",
    "TrajectoryError",
    "load_kernels",
]


def __getattr__(name: str) -> Any:
    """The solver's modules take a while to import, so they wait until they are asked for."""
    if name in __all__:
        return getattr(importlib.import_module("jaeri_ik.api"), name)
    raise AttributeError(f"module 'jaeri_ik' has no attribute {name!r}")
