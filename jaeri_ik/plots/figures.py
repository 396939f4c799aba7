"""Pictures of branches, of the report's polynomial and of postures. They need matplotlib."""

import contextlib
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaeri_ik.api import PathSolution, Scene, Solutions, Solver
from jaeri_ik.errors import FileError, InputError, JaeriIkError
from jaeri_ik.files.output import replacing
from jaeri_ik.files.text import PathLike
from jaeri_ik.poses import Floats
from jaeri_ik.reductions.report.method import ReportMethod
from jaeri_ik.reductions.report.polynomial import equation_67
from jaeri_ik.samples import SAMPLES
from jaeri_ik.solver.turns import unlike

_MAX_BRANCHES = 200
_MAX_LABELS = 10
_MAX_POSTURES = 16
_MAX_TRIANGLES = 1000
_HUES = ("C0", "C1", "C2", "C4", "C5", "C6", "C8", "C9")  # red is for what collides
_SQUARE = np.array([(1, 1, 0), (1, -1, 0), (-1, -1, 0), (-1, 1, 0)], float)
_CIRCLE = np.array([(math.cos(a), math.sin(a), 0) for a in np.linspace(0, math.tau, 24)])
_LOOPS = {
    "box": np.array(
        [np.roll(_SQUARE + np.array([0, 0, z]), k, 1) for z in (-1, 1) for k in range(3)]
    ),
    "cylinder": np.array([_CIRCLE + np.array([0, 0, z]) for z in np.linspace(-1, 1, 7)]),
    "sphere": np.array([np.roll(_CIRCLE, k, 1) for k in range(3)]),
}
_DASHES = ("-", (0, (5, 3)), (0, (1, 1.5)), (0, (6, 2, 1, 2)))  # mirrored branches share curves
_NO_LIMIT = 1e4  # in the plot's units; a limit so far out is not drawn
_DOUBLE_ROOT = 1e-9  # of the polynomial's largest value; a lower hump only touches zero
_ROOMY = 4  # with fewer panels in a row, their titles may be larger


@contextlib.contextmanager
def _figure(path: PathLike, size: tuple[float, float]) -> Iterator[Any]:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise JaeriIkError("plots need the package matplotlib; install it") from None
    figure = Figure(figsize=size, dpi=110, constrained_layout=True)
    yield figure
    with replacing(path) as file:
        figure.savefig(file)


def _literal(name: str) -> str:
    return name.replace("$", r"\$")  # or matplotlib reads it as mathematics


def plot_branches(path: PathLike, solution: PathSolution, count: int, title: str) -> None:
    """Each joint along a path of `count` poses, as in the report's Figs. 9 to 11."""
    with _figure(path, (12, 7)) as figure:
        slides = solution.arm.slides
        columns = math.ceil(len(solution.arm.joints) / 2)
        panels = [figure.add_subplot(2, columns, joint + 1) for joint in range(len(slides))]
        for joint, panel in enumerate(panels):
            unit, scale = ("metres", 1.0) if slides[joint] else ("degrees", 180 / math.pi)
            chosen = scale * solution.q[:, joint]
            panel.plot(chosen, color="0.85", linewidth=8, label="chosen motion")
            for k, branch in enumerate(solution.branches[:_MAX_BRANCHES]):
                panel.plot(
                    range(branch.first, branch.last + 1),
                    scale * branch.q[:, joint],
                    linestyle=_DASHES[k % len(_DASHES)],
                    marker="o",
                    markersize=4,
                    markevery=[0, -1],
                    label=f"{k + 1}: {branch.first}-{branch.last}" if k < _MAX_LABELS else None,
                )
            bounds = scale * solution.arm.limits[joint]
            for k, bound in enumerate(bounds[np.abs(bounds) < _NO_LIMIT]):
                panel.axhline(bound, color="k", linewidth=0.8, label=None if k else "limits")
            panel.set(
                title=_literal(solution.arm.joint_names[joint]),
                xlim=(-0.02 * count, 1.02 * count - 1 + 0.01),
            )
            panel.set(xlabel="pose" if joint >= columns else "", ylabel=unit)
            low, high = panel.get_ylim()
            panel.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
            panel.grid(alpha=0.25)
        panels[columns - 1].legend(
            loc="upper left", bbox_to_anchor=(1.02, 1), title="branch: poses"
        )
        figure.suptitle(_literal(textwrap.fill(title, 110)))


def plot_polynomial(path: PathLike, solver: Solver, poses: dict[str, Floats]) -> None:
    """Equation 67 and its real roots within joint 6's range, as in the report's Fig. 10-a."""
    method = ReportMethod(solver.arm)
    low, high = np.tan(np.clip(solver.arm.limits[5], -2.0, 2.0) / 2)
    t = np.linspace(low, high, 800)
    with _figure(path, (8, 5)) as figure:
        panel = figure.subplots()
        humps: list[float] = []
        for k, (label, pose) in enumerate(poses.items()):
            values = np.polyval(equation_67(method.problem(pose))[0][::-1], t)
            (line,) = panel.plot(t, values := values / (np.abs(values).max() or 1.0), label=label)
            # The ends dwarf what happens between the roots, so the turning points set the scale.
            turning = np.diff(np.sign(np.diff(values))) != 0
            humps += [hump for hump in np.abs(values[1:-1][turning]) if hump > _DOUBLE_ROOT]
            roots = np.tan(solver.solve(pose, limits=False).q[:, 5] / 2).round(8) + 0.0
            for root in np.unique(roots[(roots >= t[0]) & (roots <= t[-1])]):
                panel.plot(root, 0, "o", color=line.get_color())
                offset = {"xytext": (0, 9 - 26 * (k % 2)), "textcoords": "offset points"}
                panel.annotate(
                    f"{root:.5f}", (root, 0), ha="center", color=line.get_color(), **offset
                )
        panel.axhline(0, color="k", linewidth=0.8)
        panel.set_ylim(-3 * max(humps, default=1 / 3), 3 * max(humps, default=1 / 3))
        panel.set(xlabel="t = tan(θ6 / 2)", ylabel="f(t) / max |f|")
        panel.set_title("The polynomial of degree 24, and its real roots")
        panel.grid(alpha=0.25)
        panel.legend()


def plot_postures(
    path: PathLike, solver: Solver, found: Solutions, pose: Floats, title: str
) -> None:
    """Every posture that reaches a pose: together, and each on its own, the best first."""
    arm = solver.arm
    q = np.vstack([found.q, found.rejected])
    distinct = unlike(found.q, _MAX_POSTURES)
    distinct += [len(found) + k for k in unlike(found.rejected, _MAX_POSTURES // 2)]
    colours = [_HUES[k % len(_HUES)] if k < len(found) else "red" for k in distinct]
    q = q[distinct]
    outlines = list(_outlines(solver.scene, pose)) if solver.scene else []
    directions, joints = arm.axes(q)
    ends = [np.broadcast_to(point, (len(q), 1, 3)) for point in (np.zeros(3), pose[:3, 3])]
    skeletons = np.concatenate([ends[0], joints, ends[1]], axis=1)
    cloud = np.vstack([np.zeros(3), pose[:3, 3], *skeletons])
    centre = (cloud.max(axis=0) + cloud.min(axis=0)) / 2
    half = 0.52 * np.ptp(cloud, axis=0).max() or 1
    side = max(2, math.ceil(math.sqrt(len(q))))

    def draw(panel: Any, postures: range) -> None:
        for k in postures:
            panel.plot(*skeletons[k].T, color=colours[k], linewidth=2 if k else 3.5, alpha=0.85)
            for point, axis in zip(joints[k], 0.07 * half * directions[k], strict=True):
                panel.plot(*np.array([point - axis, point + axis]).T, color="0.2", linewidth=2)
        for axis, colour in zip(pose[:3, :3].T, "rgb", strict=True):
            panel.plot(*np.array([pose[:3, 3], pose[:3, 3] + 0.2 * half * axis]).T, color=colour)
        limits = np.column_stack([centre - half, centre + half])
        for lines in outlines:
            panel.plot(*np.clip(lines, *limits.T).T, color="0.5", linewidth=0.7)
        panel.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
        panel.set_box_aspect((1, 1, 1))
        panel.view_init(15, 25)

    with _figure(path, (13, 6.8)) as figure:
        cells = figure.add_gridspec(side, 2 * side)
        whole = figure.add_subplot(cells[:, :side], projection="3d")
        draw(whole, range(len(q)))
        whole.set(xlabel="x (m)", ylabel="y (m)", zlabel="z (m)")
        for k in range(len(q)):
            panel = figure.add_subplot(cells[k // side, side + k % side], projection="3d")
            draw(panel, range(k, k + 1))
            panel.set(xticks=[], yticks=[], zticks=[])
            joints_at = zip(q[k], arm.slides, strict=True)
            values = [
                f"{v:.2f} m," if slides else str(round(math.degrees(v))) for v, slides in joints_at
            ]
            panel.set_title(" ".join(values) + " (°)", fontsize=8 if side < _ROOMY else 5.5)
        figure.suptitle(_literal(textwrap.fill(title, 120)))


def _outlines(scene: Scene, tip: Floats) -> Iterator[Floats]:
    """For each obstacle's shapes, the points of closed lines, with NaN between the lines."""
    for obstacle in scene.obstacles.values():
        for shape, pose in obstacle.shown(scene.arm.reach):
            loops = shape.triangles[:: 1 + len(shape.triangles) // _MAX_TRIANGLES]
            loops = loops if len(loops) else _LOOPS[shape.kind] * shape.size / 2
            lines = np.concatenate([loops, loops[:, :1], np.nan * loops[:, :1]], axis=1)
            frame = tip @ pose if obstacle.held else pose
            yield lines.reshape(-1, 3) @ frame[:3, :3].T + frame[:3, 3]


def report_pictures(solver: Solver, folder: Path, numbers: list[int]) -> list[Path]:
    """Draw some of the report's samples into a folder; return the files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot write to {folder}: {error.strerror}") from None
    files = [folder / f"sample{number}.png" for number in numbers]
    for number, file in zip(numbers, files, strict=True):
        poses = SAMPLES[number].poses
        title = f"Sample {number}: {SAMPLES[number].title}"
        plot_branches(file, solver.solve_path(poses, all_turns=True), len(poses), title)
    if 2 in numbers:
        first, last = SAMPLES[2].poses[[0, -1]]
        files += [folder / "polynomial.png", folder / "postures.png"]
        plot_polynomial(files[-2], solver, {"position 0": first, "position 41": last})
        found = solver.solve(first, limits=False)
        plot_postures(files[-1], solver, found, first, "The pose of Fig. 12, limits aside")
    return files
