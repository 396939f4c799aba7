import numpy as np
import pytest
from oracle import postures

from jaeri_ik import Arm, JaeriIkError
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

Q = postures(5)
# The UR5's published table. Its base frame is turned half round from the URDF's.
STANDARD = """\
angle_unit: degrees
length_unit: mm
dh: standard
base: {link: stand, rpy: [0, 0, 180]}
joints:
  - {a: 0, alpha: 90, d: 89.159, min: -360, max: 360, velocity: 180}
  - {a: -425, alpha: 0, d: 0}
  - {a: -392.25, alpha: 0, d: 0}
  - {a: 0, alpha: 90, d: 109.15}
  - {a: 0, alpha: -90, d: 94.65}
  - {a: 0, alpha: 0, d: 82.3, name: no}
"""
MODIFIED = """\
format: 1
angle_unit: radians
dh: modified
tool: {xyz: [0, 0, 1e-1]}
joints:
  - {a: 0, alpha: 0, d: 0.089159, theta: !degrees 180}
  - &bent {a: 0, alpha: 1.5707963267948966, d: 0}
  - {a: -0.425, alpha: 0, d: 0}
  - {a: -0.39225, alpha: 0, d: 0.10915}
  - {<<: *bent, d: 9465e-5}
  - {a: 0, alpha: -1.5707963267948966, d: 0.0823}
"""
LIMITS = """\
default_velocity_scaling_factor: 0.1
joint_limits:
  joint1: {min_position: -1, max_position: 9, has_velocity_limits: true, max_velocity: 5e-1}
  joint2: {has_velocity_limits: false, max_velocity: 0,
           has_acceleration_limits: true, max_acceleration: 1}
  joint3: {has_position_limits: false, min_position: 0, has_jerk_limits: false}
  finger: {has_velocity_limits: true, max_velocity: 1}
"""


def test_both_dh_conventions_give_the_arm_of_its_urdf(save):
    wanted, arm = arms.named("ur5").fk(Q), Arm.from_yaml(save(STANDARD, "a.yaml"))
    assert arm.fk(Q) == pytest.approx(wanted, abs=1e-9)
    assert (arm.base, arm.joint_names[5], arm.velocity_limits[0]) == ("stand", "no", np.pi)
    assert arm.limits[:2].tolist() == [[-2 * np.pi, 2 * np.pi], [-np.inf, np.inf]]
    modified = Arm.from_file(save(MODIFIED, "b.YML"))
    assert modified.fk(Q) == pytest.approx(wanted @ from_rpy((0, 0, 0.1)), abs=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("angle_unit: degrees\n", "", "needs angle_unit"),
        ("degrees", "grads", "line 1.*Valid: degrees"),
        ("length_unit", "lenght_unit", "line 2.*did you mean 'length_unit'"),
        ("velocity", "velocty", "line 6.*did you mean 'velocity'"),
        ("dh: standard\n", "", "either 'lengths' or 'dh'"),
        ("dh:", "format: 2\ndh:", "format 2 is unknown"),
        ("dh:", "dh: modified\ndh:", "line 4.*given twice"),
        (", max: 360", "", "both min and max"),
        ("min: -360", "min: 400", "line 6.*lower limit"),
        ("-425", "long", "line 7: a: 'long' is not a finite number"),
        ("-425", ".nan", "not a finite number"),
        ("-425", "1e300", "more than 10000 m"),
        ("-425", "!!python/name:os.system", "not valid YAML|not a finite"),
        ("  - {a: -425, alpha: 0, d: 0}\n", "  - {a: 1, alpha: 0, d: 0}\n" * 3, "four to seven"),
        ("alpha: 0, d: 0}", "d: 0}", "line 7.*needs alpha"),
        ("180]}", "180}", "line 4: not valid YAML"),
        (STANDARD, "", "0 YAML documents"),
        (STANDARD, "just words", "'key: value'"),
    ],
)
def test_a_wrong_arm_file_is_refused_with_its_place(save, old, new, reason):
    with pytest.raises(JaeriIkError, match=rf"a\.yaml.*({reason})"):
        Arm.from_yaml(save(STANDARD.replace(old, new, 1), "a.yaml"))


@pytest.mark.parametrize("wrapped", [False, True])
def test_moveit_limits_narrow_and_never_widen(save, logged, wrapped):
    head = "/**:\n ros__parameters:\n  robot_description_planning:\n"
    text = head + "".join(f"   {row}\n" for row in LIMITS.splitlines()) if wrapped else LIMITS
    before = Arm.jaeri()
    arm = before.with_joint_limits(save(text, "limits.yaml"))
    assert arm.limits[0].tolist() == [-1, before.limits[0, 1]]
    assert np.array_equal(arm.limits[[1, 3, 4, 5]], before.limits[[1, 3, 4, 5]])
    assert arm.limits[2].tolist() == [0, before.limits[2, 1]]  # as in MoveIt, despite the switch
    assert "has_position_limits is false" in logged.text
    assert arm.velocity_limits[:2].tolist() == [0.5, before.velocity_limits[1]]
    assert arm.acceleration_limits[1] == 1
    assert "finger" in logged.text


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("max_position", "max_positon", "line 3.*did you mean 'max_position'"),
        ("joint2", "Joint_2", "line 4.*did you mean 'joint2'"),
        ("joint_limits", "joint_limit", "did you mean 'joint_limits'"),
        ("  joint", "  axis", "none of the arm's joints"),
        (", max_velocity: 5e-1", "", "max_velocity is missing"),
        ("min_position: -1", "min_position: 5", "lower limit"),
    ],
)
def test_a_wrong_limits_file_is_refused_with_its_place(save, old, new, reason):
    with pytest.raises(JaeriIkError, match=reason):
        Arm.jaeri().with_joint_limits(save(LIMITS.replace(old, new), "limits.yaml"))
