"""A listing in the manner of the report's Fig. 12."""

import math
from collections.abc import Iterator

import numpy as np

from jaeri_ik.api import Solver
from jaeri_ik.poses import Floats
from jaeri_ik.reductions.report.method import EPS1, ReportMethod
from jaeri_ik.solver.turns import gap

_SAME = 10 * EPS1  # radians within which one of the report's answers is a polished solution


def list_position(solver: Solver, number: int, pose: Floats) -> Iterator[str]:
    """Each solution within the limits, with its root, its T6 and the errors of that.

    For the report's method the figures are those of its own steps, before any polish.
    """
    raw = ReportMethod(solver.arm).answers(pose) if solver.method == "report" else []
    solutions = solver.solve(pose, all_turns=True).q
    roots = sorted(set(solutions[:, 5].round(6)), reverse=True)
    for q in sorted(solutions, key=lambda q: (-q[5].round(6), q[0])):
        for answer in [answer for answer in raw if gap(answer.q, q) < _SAME][:1]:
            q = answer.q + math.tau * np.round((q - answer.q) / math.tau)
        reached = solver.arm.fk(q)
        group = 1 + int(np.abs(np.array(roots) - q[5]).argmin())
        angles = [f"THETA{k + 1} = {a:9.4f}" for k, a in enumerate(np.degrees(q).round(4) + 0.0)]
        yield f"NO. {number}, ROOT {group}:  T = TAN(THETA6/2) = {math.tan(q[5] / 2):.12f}"
        yield "    " + "    ".join(angles[:3])
        yield "    " + "    ".join(angles[3:])
        for title, matrix in (
            ("INPUT VALUES", pose),
            ("CALCULATED VALUES", reached),
            ("ABSOLUTE ERRORS", np.abs(reached - pose)),
        ):
            for k, row in enumerate(matrix[:3] + 0.0):
                yield f"    {'' if k else title:18}" + " : ".join(f"{value:12.5E}" for value in row)
        yield ""
