"""`make demo`: starts the node, sends it the report's targets and shows what comes back."""

import sys
from pathlib import Path

import nav_msgs.msg
import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK

from jaeri_ik.api import Solver, load_kernels
from jaeri_ik.arm import Arm
from jaeri_ik.plots import figures
from jaeri_ik.ros.harness.session import Session, keep_local
from jaeri_ik.ros.messages import nanoseconds, to_path, to_target
from jaeri_ik.samples import FIG_12, SAMPLES

_PRINTED = 1.5e-4  # degrees; the report cuts its angles off after four decimals


def _angles(positions: list[float]) -> str:
    return "".join(f"{angle:11.4f}" for angle in np.degrees(positions))


def _show_solutions(title: str, result: SolutionSet) -> bool:
    """Print them; return whether all of Fig. 12's are there."""
    print(f"\n{title}: {result.message}")
    print("".join(f"{f'θ{k} (deg)':>11}" for k in range(1, 7)) + "   pose error")
    matched = 0
    for state, error in zip(result.solutions, result.errors, strict=True):
        listed = np.abs(np.degrees(state.position) - np.array(FIG_12)).max(axis=1).min() < _PRINTED
        print(f"{_angles(state.position)}{error:13.1e}" + "   as in Fig. 12" * int(listed))
        matched += int(listed)
    return matched == len(FIG_12)


def _show_branches(result: PathSolution) -> None:
    print(f"\nSample 2 as a Path: {result.message}")
    print("  poses   first posture (deg)" + " " * 49 + "ends at")
    for branch in result.branches:
        span = f"{branch.first}-{branch.first + len(branch.states) - 1}"
        print(f"{span:>7}{_angles(branch.states[0].position)}     {branch.end_reason}")
    if points := result.trajectory.points:
        seconds = nanoseconds(points[0].time_from_start) / 1e9
        print(f"The trajectory has {len(points)} points, after a lead-in of {seconds:.1f} s.")


def main(folder: str = "demo_output") -> int:
    """Run the demo and leave its pictures in `folder`; 1 if an answer is not the report's."""
    keep_local()
    print("Starting ik_node. A first start compiles for about a minute.", flush=True)
    load_kernels()  # once, for the node and for the pictures
    poses = SAMPLES[2].poses
    with Session("-p", "all_turns:=true") as session:
        by_service = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(poses[0])).result
        solutions = session.collect(SolutionSet, "jaeri_ik/solutions")
        session.publisher(PoseStamped, "jaeri_ik/target_pose").publish(to_target(poses[0]))
        paths = session.collect(PathSolution, "jaeri_ik/path_solutions")
        session.publisher(nav_msgs.msg.Path, "jaeri_ik/target_path").publish(to_path(poses))
        session.wait_for(lambda: solutions and paths)
    good = _show_solutions("The pose of Fig. 12 in all turns, by topic", solutions[0])
    good &= _show_solutions("The same by service", by_service)
    _show_branches(paths[0])
    pictures = figures.report_pictures(Solver(Arm.jaeri()), Path(folder), list(SAMPLES))
    print(f"\nPictures in {Path(folder).resolve()}: {', '.join(file.name for file in pictures)}")
    return 0 if good and paths[0].status == PathSolution.OK else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
