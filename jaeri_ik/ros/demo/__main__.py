"""`make demo`: starts the node, sends it the report's targets and shows what comes back."""

import sys
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import Obstacle, PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath, UpdateScene

from jaeri_ik.api import Scene, Solver, load_kernels
from jaeri_ik.arm import Arm
from jaeri_ik.plots import figures
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session, keep_local
from jaeri_ik.ros.messages import nanoseconds, to_path, to_target
from jaeri_ik.samples import FIG_12, SAMPLES

_PRINTED = 1.5e-4  # degrees; the report cuts its angles off after four decimals
_BALL = from_rpy((0, -0.12, 1.2))
_RADIUS = 0.12


def _angles(positions: list[float]) -> str:
    return "".join(f"{angle:11.4f}" for angle in np.degrees(positions))


def _show_solutions(title: str, result: SolutionSet) -> bool:
    """Print them; return whether all of Fig. 12's are there."""
    print(f"\n{title}: {result.message}")
    print("".join(f"{f'θ{k} (deg)':>11}" for k in range(1, 7)) + "   pose error")
    matched = 0
    for state, error in zip(result.solutions, result.errors, strict=True):
        listed = np.abs(np.degrees(state.position) - np.array(FIG_12)).max(axis=1).min() < _PRINTED
        remark = "   as in Fig. 12" if listed else ""
        print(f"{_angles(state.position)}{error:13.1e}{remark}")
        matched += int(listed)
    return matched == len(FIG_12)


def _show_branches(result: PathSolution) -> None:
    print(f"\nSample 2 as a Path: {result.message}")
    print("  poses   first posture (deg)" + " " * 49 + "ends at")
    for branch in result.branches:
        span = f"{branch.first}-{branch.first + len(branch.states) - 1}"
        print(f"{span:>7}{_angles(branch.states[0].position)}     {branch.end_reason}")
    if points := result.trajectory.points:
        seconds = nanoseconds(points[-1].time_from_start) / 1e9
        print(f"The trajectory has {len(points)} points, and takes {seconds:.1f} s.")


def main(folder: str = "demo_output") -> int:
    """Run the demo and leave its pictures in `folder`; 1 if an answer is not the report's."""
    keep_local()
    print("Starting ik_node. A first start compiles for a minute or two.", flush=True)
    load_kernels()  # once, for the node and for the pictures
    poses = SAMPLES[2].poses
    with Session("-p", "all_turns:=true", "-p", "avoid_collisions:=true") as session:
        by_service = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(poses[0])).result
        solutions = session.collect(SolutionSet, "jaeri_ik/solutions")
        session.publisher(PoseStamped, "jaeri_ik/target_pose").publish(to_target(poses[0]))
        session.wait_for(lambda: solutions)
        start = by_service.solutions[0]
        path = session.call(
            SolvePath, "jaeri_ik/solve_path", path=to_path(poses), seed=start
        ).result
        ball = Obstacle(
            name="ball", shape=Obstacle.SPHERE, dimensions=[_RADIUS], pose=to_target(_BALL)
        )
        session.call(UpdateScene, "jaeri_ik/update_scene", add=[ball])
        around = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(poses[0])).result
    good = _show_solutions("The pose of Fig. 12 in all turns, by topic", solutions[0])
    good &= _show_solutions("The same by service", by_service)
    _show_branches(path)
    _show_solutions("The first pose again, with a ball where the best elbow was", around)
    good &= bool(around.solutions) and around.solutions[0].position != start.position
    solver = Solver(Arm.jaeri())
    pictures = figures.report_pictures(solver, Path(folder), list(SAMPLES))
    solver = solver.with_scene(Scene(solver.arm).with_sphere("ball", _RADIUS, _BALL))
    pictures.append(Path(folder, "obstacle.png"))
    found = solver.solve(poses[0])
    figures.plot_postures(pictures[-1], solver, found, poses[0], found.message)
    print(f"\nPictures in {Path(folder).resolve()}: {', '.join(file.name for file in pictures)}")
    return 0 if good and path.status == PathSolution.OK else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
