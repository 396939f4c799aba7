"""Recognises an arm's family from its axes, and picks the reductions that work on it."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, Ints, is_compiled
from jaeri_ik.errors import ArmError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.axes import FAMILY_TOLERANCE, Axes, Match
from jaeri_ik.kinematics.chain import MAX_ROUTES, build_chain
from jaeri_ik.kinematics.polish import SAME, SINGULAR
from jaeri_ik.kinematics.sizes import JOINTS, LINKS
from jaeri_ik.reductions.families import FAMILIES, GENERAL
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.entries import solve_poses
from jaeri_ik.solver.exact.tool_down import NUDGE
from jaeri_ik.solver.ranking import IGNORE
from jaeri_ik.solver.table import ERROR, ROW
from jaeri_ik.solver.targets import tool_down

Route = tuple[int, int, int]  # FAMILY, START and STEP
_PROBES = np.random.default_rng(18).uniform(-np.pi, np.pi, (200, JOINTS))
_FEW_PROBES = 5  # for plain Python
_UPRIGHT_PROBES = 60  # with the tool down, where another route may be the best
# The 90° grid of joints 2 to 5. The first and the last have no say in a singularity.
_SQUARE = np.pad(np.indices((4,) * 4).reshape(4, -1).T * np.pi / 2, ((0, 0), (1, 1)))
_OFF_SQUARE = 2e-4  # rad; there the solutions that nudges could lose are regular
_RELIABLE = 0.97  # the fraction of probes that a closed form must prove, to be used alone
_USEFUL = 0.2  # and that a general route must prove, to be kept
_NEARLY_BEST = 0.85  # of what the best route proves with the tool down
_ASKEW = 0.05  # radians by which a conventional arm's axes may be off square or parallel


def prepare(arm: Arm) -> tuple[np.ndarray, str]:
    """The arm's chain record and its family's name. Raises ArmError for a degenerate arm."""
    axes = Axes.through(*arm.axes(np.zeros(JOINTS)))
    _require_six_freedoms(arm, axes)
    targets = arm.fk(_PROBES if is_compiled(solve_poses()) else _PROBES[:_FEW_PROBES])
    for family, module in enumerate(FAMILIES[:GENERAL]):
        for match in module.matches(axes):
            if match.defect <= FAMILY_TOLERANCE:
                chains = build_chain(arm, axes, match)
                if _probe(chains, (family, match.start, match.step), targets)[0] >= _RELIABLE:
                    return chains, module.NAME
    chains = build_chain(arm, axes, Match(0, 1))
    routes = [(GENERAL, way.start, way.step) for way in FAMILIES[GENERAL].matches(axes)]
    scores = {route: _probe(chains, route, targets) for route in routes}
    routes.sort(key=scores.__getitem__, reverse=True)
    useful = sum(scores[route][0] > _USEFUL for route in routes)
    routes = routes[: min(useful, MAX_ROUTES) or MAX_ROUTES]
    if is_compiled(solve_poses()) and _is_conventional(axes):
        _choose_nudge(arm, chains, routes)
    _set_routes(chains, routes)
    return chains, FAMILIES[GENERAL].NAME


def _is_conventional(axes: Axes) -> bool:
    """Whether the arm has the usual shoulder, elbow and wrist, on which nudges have been tested."""
    return max(axes.cosine(0, 1), axes.sine(1, 2), axes.cosine(3, 4), axes.cosine(4, 5)) < _ASKEW


def _choose_nudge(arm: Arm, chains_inout: np.ndarray, routes: list[Route]) -> None:
    """Use nudges, unless they lose a posture on or near the 90° grid, where singularities meet."""
    chains_inout["nudge"] = NUDGE
    upright = tool_down(arm, _UPRIGHT_PROBES)
    proven = np.array([(_solve_by(chains_inout, [way], upright)[1] >= 0).sum() for way in routes])
    chains_inout["nudged_route"] = np.argmax(proven >= _NEARLY_BEST * proven.max())
    q = np.concatenate([_SQUARE, _SQUARE - chains_inout["offset"]])
    rng = np.random.default_rng(0)
    near = np.tile(_SQUARE, (2, 1))
    near += _OFF_SQUARE * rng.normal(size=near.shape) * (rng.random(near.shape) < 0.6)
    q = np.concatenate([q, near])
    rows, outcomes = _solve_by(chains_inout, routes, arm.fk(q))
    if _recovered(rows, outcomes, q) < (outcomes >= 0).sum():
        chains_inout["nudge"] = 0.0


def _set_routes(chains_inout: np.ndarray, routes: list[Route]) -> None:
    chains_inout["routes"][0, : len(routes)] = routes
    chains_inout["route_count"] = len(routes)


def _solve_by(
    chains_inout: np.ndarray, routes: list[Route], targets: Floats
) -> tuple[Floats, Ints]:
    """Make these the only routes. The rows and outcomes that they prove."""
    _set_routes(chains_inout, routes)
    rows, outcomes = np.empty((len(targets) * CAPACITY, ROW)), np.empty(len(targets), np.int64)
    used = solve_poses()(chains_inout, targets, np.zeros(JOINTS), IGNORE, False, rows, outcomes)
    return rows[:used], outcomes


def _recovered(rows: Floats, outcomes: Ints, q: Floats) -> int:
    """How many of the postures `q` are among the solutions of their own poses."""
    owners = np.repeat(np.arange(len(outcomes)), np.maximum(outcomes, 0))
    return int((np.abs(np.sin((rows[:, :JOINTS] - q[owners]) / 2)).max(axis=1) < SAME).sum())


def _probe(chains_inout: np.ndarray, route: Route, targets: Floats) -> tuple[float, float]:
    """The fraction of probes that a route recovers, and its precision."""
    rows, outcomes = _solve_by(chains_inout, [route], targets)
    return _recovered(rows, outcomes, _PROBES) / len(targets), -float(rows[:, ERROR].sum())


def _require_six_freedoms(arm: Arm, axes: Axes) -> None:
    directions, points = arm.axes(_PROBES)
    size = max(axes.size, 1e-6 * float(np.abs(points).max()), 1e-9)
    moments = np.cross(points - points[:, :1], directions) / size
    values = np.linalg.svd(np.concatenate([directions, moments], axis=2), compute_uv=False)
    rank = int((values > 10 * SINGULAR).sum(axis=1).max())
    if rank < JOINTS:
        reason = _redundancy(arm.joint_names, Axes(axes.directions, axes.points, size))
        raise ArmError(
            f"the arm '{arm.name}' moves its tip in only {rank} of six dimensions: {reason}"
        )


def _redundancy(names: list[str], axes: Axes) -> str:
    near = 1e-4
    for k in range(LINKS):
        apart = np.cross(axes.points[k + 1] - axes.points[k], axes.directions[k]) / axes.size
        if axes.sine(k, k + 1) < near and np.linalg.norm(apart) < near:
            return f"the axes of {listed(names[k : k + 2])} are one line"
    for k in range(3):
        if all(axes.sine(k, k + other) < near for other in (1, 2, 3)):
            return f"the axes of {listed(names[k : k + 4])} are parallel"
        if axes.meeting(*range(k, k + 4))[1] < near:
            return f"the axes of {listed(names[k : k + 4])} meet in one point"
    return f"the axes of {listed(names)} are linearly dependent in every posture"
