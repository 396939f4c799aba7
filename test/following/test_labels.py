"""The names of postures."""

import json

import numpy as np
import pytest
from oracle import solver_for
from streams import D, follow

from jaeri_ik import ArmError, InputError, Solver, Status
from jaeri_ik.cli.main import main
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

NAMED = ["ur5", "kr16", "irb2400", "piper", "m1013"]


@pytest.mark.parametrize("name", NAMED)
def test_labels_tell_solutions_apart_and_follow_the_determinant(name):
    solver = solver_for(name)
    batch = solver.solve_many(solver.arm.fk(solver.arm.random_postures(300)), limits=False)
    for found in batch:
        plain = [label for label in found.labels if "singular" not in label]
        assert len(set(plain)) == len(plain)
    words = [label.split() for label in batch.labels]
    signs = np.array(
        [(-1) ** (("down" in w) + ("flip" in w)) * ("singular" not in w) for w in words]
    )
    signs = signs * np.sign(np.linalg.det(solver.arm.jacobian(batch.q)))
    assert (signs != 0).mean() > 0.95
    assert np.ptp(signs[signs != 0]) == 0


@pytest.mark.parametrize("name", NAMED)
def test_the_words_mean_what_they_say(name):
    solver = solver_for(name)
    arm = solver.arm
    found = solver.solve(from_rpy((0.5 * arm.reach, 0, 0.3 * arm.reach), (3, 0.2, 0)), limits=False)
    assert len(found) >= 4
    for q, label in zip(found.q, found.labels, strict=True):
        shoulder, elbow, wrist = arm.axes(q)[1][[1, 2, 3 if name == "ur5" else 4]]
        share = (elbow - shoulder)[0] / (wrist - shoulder)[0]
        if abs(np.sin(q[0])) < 0.1:
            assert (" up " in label) == (elbow[2] > (shoulder + share * (wrist - shoulder))[2])
        assert label.startswith("front" if np.cos(q[0]) > 0 else "back")
        assert label.endswith(" noflip" if np.sin(q[4]) > 0 else " flip")


def test_a_rail_a_tool_and_other_frames_change_no_label():
    q = arms.named("ur5").random_postures(50)
    labels = solver_for("ur5").labels(q)
    assert solver_for("ur5").labels(D) == ["front up flip"]
    assert solver_for("ur5").labels(D * (1, 1, 0, 1, 0, 1)) == ["front singular singular"]
    assert solver_for("ur5_on_rail").labels(np.insert(q, 0, 1.0, axis=1)) == labels
    assert (
        Solver(arms.named("ur5").with_tool(from_rpy((0.3, 0.2, 0), (1, 2, 3)))).labels(q) == labels
    )


@pytest.mark.parametrize("name", ["jaeri", "crx", "gofa", "xarm6", "random", "panda", "widowx"])
def test_an_arm_without_names_says_so(name):
    solver = solver_for(name)
    found = solver.solve(solver.arm.fk(solver.arm.random_postures(1)[0]))
    assert found.labels == [""] * len(found)
    with pytest.raises(ArmError, match=f"no posture names: {solver.posture_names.reason}"):
        solver.preferring(label="front up flip")


@pytest.mark.parametrize("label", ["front up flip", "back down noflip", "up", "NOFLIP, front"])
def test_a_label_leaves_only_its_postures(label):
    solver = solver_for("ur5")
    kept = solver.preferring(label=label)
    poses = [from_rpy((y, 0.4, 0.3), (np.pi, 0.2, 0)) for y in (0.2, 0.1, 0.0)]
    words = set(label.lower().replace(",", "").split())
    every = solver.solve(poses[0], D)
    wanted = every.q[[words <= set(name.split()) for name in every.labels]]
    assert kept.solve(poses[0], D).q == pytest.approx(wanted)
    assert kept.solve_many(poses, seed=D)[0].q == pytest.approx(wanted)
    assert kept.nearest(poses[0], D).q == pytest.approx(wanted[:1])
    for slack in (None, "turn=inf"):
        path = kept.solve_path(poses, D, slack=slack)
        assert path.status == Status.OK
        assert all(words <= set(name.split()) for name in solver.labels(path.waypoints))


def test_a_pose_without_the_label_lists_those_that_it_has():
    solver = solver_for("kr16").preferring(label="back up")
    found = solver.solve(from_rpy((1.5, 0, 0.8), (0, 1.2, 0)))
    assert found.status == Status.UNREACHABLE
    assert "no posture is 'back up'" in found.message
    assert "front up noflip" in found.message


@pytest.mark.parametrize(("joint", "end"), [(4, 0.4), (2, -0.4), (1, -2.6)])
def test_steps_and_paths_do_not_cross_into_another_label(joint, end):
    solver = solver_for("ur5")
    q = np.linspace(D, D, 120)
    q[:, joint] = np.linspace(D[joint], end, 120)
    poses = solver.arm.fk(q)
    assert solver.labels(q[-1]) != solver.labels(D)
    kept = solver.preferring(label="front up flip")
    for way in (follow(kept, poses, D)[0], kept.solve_path(poses, D).waypoints):
        assert {word for name in solver.labels(way) for word in name.split()} <= {
            "front",
            "up",
            "flip",
            "singular",
        }
    step = kept.step(poses[0], q[-1])
    assert (step.q == q[-1]).all()
    assert "not 'front up flip'" in step.message


def test_a_step_passes_a_singularity_of_which_the_label_says_nothing():
    solver = solver_for("ur5").preferring(label="front up")
    q = np.linspace(D, [*D[:4], 0.4, 0], 120)
    way, _ = follow(solver, solver.arm.fk(q), D)
    assert way[-1] == pytest.approx(q[-1])


@pytest.mark.parametrize("label", ["", "sideways", "up down", 3])
def test_a_wrong_label_lists_the_words(label):
    with pytest.raises(InputError, match="front or back, up or down, noflip or flip"):
        solver_for("ur5").preferring(label=label)


def test_the_command_line_shows_labels_and_takes_preferences(root, capsys):
    def run(line, code=0):
        assert main(line.replace("UR5", str(root / "examples/ur5.urdf")).split()) == code
        return "".join(capsys.readouterr())

    pose = "--xyz 0.45 0.1 0.15 --rpy 3.1 0 0"
    assert "back down noflip" in run(f"solve UR5 {pose}")
    found = json.loads(
        run(f"solve UR5 {pose} --label front,up --weight elbow_joint=3 --format json")
    )
    assert {row["label"] for row in found["solutions"]} == {"front up flip", "front up noflip"}
    found = json.loads(run(f"solve UR5 {pose} --rest 0 -1.3 1.6 -1.9 -1.6 0 --format json"))
    assert found["solutions"][0]["label"] == "front up flip"
    assert "Labels: none, as its wrist is offset" in run("info")
    assert "no posture names" in run(f"solve {pose} --label up", code=2)
