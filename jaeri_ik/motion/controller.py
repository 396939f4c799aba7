"""A trajectory controller as the watch sees it: what it offers, reports and can be told."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from jaeri_ik.motion.spline import Spline
from jaeri_ik.poses import Floats


@dataclass(frozen=True)
class Controller:
    """What is known of it before a motion. The defaults assume nothing."""

    name: str = "the controller"
    cycle: float = 0.002  # seconds between its commands
    round_trip: float = 0.0  # seconds of a message to it and one back
    tells_scaling: bool = False  # its reports have the speed scaling
    takes_scaling: bool = False  # it obeys a speed scaling that we send
    joins_command: bool = False  # it starts a trajectory from its command, not from the arm
    blends: bool = False  # it may merge a trajectory into the running one, by rules of its own
    late_reference: bool = False  # it reports its previous command as the reference
    clock: float | None = None  # its time less ours, where that is known without its reports


class Report(NamedTuple):
    """Its state in one cycle."""

    stamp: float  # seconds on its own clock
    reference: Floats  # the posture at its own time in the trajectory
    command: Floats  # what the joints are told, which may be a cycle further on
    scaling: float | None  # None where it does not say


class Verdict(NamedTuple):
    """Its answer to the latest trajectory. By topic there is none, and each counts as done."""

    running: bool = False
    rejected: str = ""  # why it goes on with what it had
    aborted: str = ""  # why it has stopped by itself


class Replace(NamedTuple):
    """Run these points in place of what is running."""

    points: Spline
    stamp: float | None = None  # on its clock; None to start when they arrive
    send_at: float = -math.inf  # on ours
    send_by: float = math.inf  # later than this, they must not be sent


class Scale(NamedTuple):
    """Set the speed scaling."""

    factor: float


class Halt(NamedTuple):
    """Stop an arm whose place is in doubt: by a cancel, or by topic with this point."""

    point: Spline


Order = Replace | Scale | Halt
