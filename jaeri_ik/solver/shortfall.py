"""Why a pose has no solution: how near the arm comes, and which bound is short by how much."""

import math
from collections.abc import Callable

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.polish import TOLERANCE
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.poses import cleaned
from jaeri_ik.slack import FREE, Slack
from jaeri_ik.solver.local.local_solver import ENTER, LocalSolver, Postures
from jaeri_ik.solver.region import Region, sizes
from jaeri_ik.solver.results import Miss, Status

BOUNDS = ("position", "tilt", "turn")  # those of the PARTS
_ROUNDING = 0.01  # a miss, in metres and radians, for which a tolerance is worth suggesting
_ALL_BUT_EXACT = 1e-3  # a miss that a freedom leaves, for which it is still worth suggesting
_MILLIMETRES = 30.0  # reaches; a target that is further may be in the wrong unit
_LEAST = 1e-8  # a shortfall that is none
_HALVINGS = 13  # of the logarithm, which leaves a shortfall within 1%
_ROOM = 1.5  # times a miss, a tolerance that also leaves a path its reserve
_FOR_CLEARANCE = (0.2, 1.0, math.pi)  # how much further each bound is tried, to clear an obstacle


def out_of_reach(local: LocalSolver, pose: Floats, starts: Floats, status: Status) -> Miss:
    """For a pose that no posture has. The cause goes on from the status's own words."""
    arm = local.arm
    away = math.hypot(*pose[:3, 3])
    where = f"the target is {away:.4g} m from '{arm.base}' and the arm's reach is {arm.reach:.4g} m"
    if away > _MILLIMETRES * arm.reach:
        return Miss(away - arm.reach, 0.0, f"{where}; is it in millimetres?", {})
    pose = cleaned(pose)[None]
    near = _nearest(local, pose, starts)
    distance, tilt, turn = sizes(near.deviations)[0].tolist()
    angle = math.hypot(tilt, turn)
    starts = np.vstack([near.q, starts])
    short = _short_to_reach(local, pose, starts)
    miss = in_words(distance, angle) + advice(short, max(distance, angle))
    miss += _freedoms_that_help(local, pose, starts)
    if status == Status.OUTSIDE_LIMITS:
        return Miss(distance, angle, f"within them the tip misses by {miss}", short)
    anyhow = local.region.changed(tilt=math.inf, turn=math.inf)
    reached = _nearest(LocalSolver(arm.with_limits(arm.widest_limits), anyhow), pose, starts)
    if reached.excess[0] > TOLERANCE:
        is_far = np.linalg.norm(arm.fk(reached.q[0])[:3, 3]) < away
        cause = f"the position is {_length(reached.excess[0])} too {'far' if is_far else 'near'}"
        cause += f": {where}" if away > arm.reach else f" for the arm at '{arm.base}'"
    else:
        cause = "the position can be reached, but not with this orientation"
    return Miss(distance, angle, f"{cause}; the nearest misses by {miss}", short)


def _nearest(local: LocalSolver, pose: Floats, starts: Floats) -> Postures:
    """The one posture that comes nearest to the slack around a (1, 4, 4) pose."""
    rough = local.move(ENTER, pose, starts)
    return local.move(ENTER, pose, rough.q[rough.excess.argmin(), None])


def _widened(region: Region, bound: int, extra: float) -> Region:
    name = BOUNDS[bound]
    value = getattr(region.slack, name)
    if name == "turn" and isinstance(value, tuple):
        value = (value[0] - extra, value[1] + extra)
    else:
        value = np.maximum(value, region.tolerance) + extra
    return region.changed(**{name: value})


def _short_to_reach(local: LocalSolver, pose: Floats, starts: Floats) -> dict[str, float]:
    """By how much each bound that is set is short, if it would do alone; or else each other."""
    is_set = local.region.wide_parts
    if not is_set.any():
        return {}
    for bounds in (np.flatnonzero(is_set).tolist(), np.flatnonzero(~is_set).tolist()):
        short = {BOUNDS[k]: _least_extra(local, k, pose, starts) for k in bounds}
        if short := {name: extra for name, extra in short.items() if _LEAST < extra < math.pi}:
            break
    return short


def _least_extra(local: LocalSolver, bound: int, pose: Floats, q: Floats) -> float:
    """By halving; π if that is not enough."""
    least, most = 1e-9, math.pi
    for halving in range(_HALVINGS):
        extra = math.sqrt(least * most) if halving else 0.99 * most
        found = local.with_region(_widened(local.region, bound, extra)).move(ENTER, pose, q)
        if found.within.any():
            most = extra
            q = found.q[found.within]
        elif halving:
            least = extra
        else:
            break
    return most


def in_collision(local: LocalSolver, pose: Floats, solve: Callable[[Region], Floats]) -> Miss:
    """For a pose whose postures all collide. `solve` gives the free ones within other bounds."""
    region = local.region
    short = {}
    for bound in np.flatnonzero(region.wide_parts).tolist():
        if len(q := solve(_widened(region, bound, _FOR_CLEARANCE[bound]))):
            deviations = region.deviations(local.arm.fk(q), pose[None])
            excess = sizes(deviations - region.clamped(deviations))
            short[BOUNDS[bound]] = max(float(excess[:, bound].min()), TOLERANCE)
    return Miss(0.0, 0.0, advice(short), short)


def advice(short: dict[str, float], miss: float = math.inf, where: str = "") -> str:
    """Words that go on from a sentence: the bounds that are short, or a tolerance for a `miss`."""
    parts = []
    for name, extra in short.items():
        size = _length(_round_up(extra)) if name == "position" else f"{_round_up(extra):g} rad"
        parts.append(f"{name} is {size} short")
    if parts:
        return f"; {where}the slack's {', or its '.join(parts)}"
    return f"; {enough_tolerance(miss)} would do" if miss < _ROUNDING else ""


def _freedoms_that_help(local: LocalSolver, pose: Floats, starts: Floats) -> str:
    """For an arm with too few joints."""
    arm = local.arm
    region = local.region
    helps = []
    if np.sum(~arm.slides) >= JOINTS or region.is_wide.any() or region.free == "other":
        return ""
    options = {f"free='{free}'": Slack.parse(free) for free in FREE[3 if region.free else 0 :]}
    options["the slack 'turn=inf frame=base'"] = Slack(turn=math.inf, frame="base")
    for name, slack in options.items():
        error = _nearest(local.with_region(Region(slack)), pose, starts).excess[0]
        if error < _ALL_BUT_EXACT:
            helps.append(f"{name} with {enough_tolerance(error)}" if error > TOLERANCE else name)
    lack = f"With {len(arm.joints)} joints and their limits, the arm cannot take every orientation"
    return f". {lack}; any of these would do: {'; '.join(helps)}" if helps else ""


def enough_tolerance(miss: float) -> str:
    """In words."""
    return f"a tolerance of {_round_up(max(_ROOM * miss, 1e-6), 1):g} m"


def _round_up(number: float, digits: int = 2) -> float:
    unit = 10.0 ** (math.floor(math.log10(number)) + 1 - digits)
    return unit * math.ceil(number / unit)


def _length(metres: float) -> str:
    return f"{metres:.3g} m" if metres >= 0.1 else f"{1e3 * metres:.2g} mm".replace("1e+02", "100")


def in_words(distance: float, angle: float) -> str:
    """A miss, without a part that is slight beside the other."""
    parts = [_length(distance)] if distance > 1e-3 * angle else []
    return " and ".join([*parts, f"{angle:.2g} rad"] if angle > 0.1 * distance else parts)
