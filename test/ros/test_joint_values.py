"""rest_posture and joint_weights as people type them."""

import math

import pytest

from jaeri_ik import InputError
from jaeri_ik.ros.parameters.joint_values import parse_joint_values
from jaeri_ik.ros.parameters.settings import Settings


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((text, None) for text in ("", " ", "[]", [])),
        *((text, [0, -0.785]) for text in ("0 -0.785", "0,-0.785", "[0, −0.785]", [0, -0.785])),
        ("0 90deg -90 deg", [0, math.pi / 2, -math.pi / 2]),
        *(
            (text, {"rail": 10, "left/j1": 2})
            for text in (
                *("rail=10 left/j1=2", "rail=10,left/j1=2", "rail = 10; left/j1 = 2"),
                *("{'rail': 10, 'left/j1': 2}", ["rail=10", "left/j1=2"]),
            )
        ),
    ],
)
def test_each_way_to_write_them(typed, meant):
    assert parse_joint_values(Settings(rest_posture=typed).rest_posture, "") == meant


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"joint_weights": "1 rail=10"}, "a number for each joint, or NAME=NUMBER"),
        ({"joint_weights": "rail=1 rail=2"}, "'rail' is given twice"),
        ({"joint_weights": "rail=0,5"}, "decimal comma"),
        ({"rest_posture": "0,5 1,5"}, "decimal comma"),
        ({"rest_posture": "0 nan"}, "not a finite number"),
        ({"rest_posture": "home"}, "not a finite number"),
        ({"max_step": -0.1}, "must be"),
        ({"stream_rate": 1}, "at least 10 Hz"),
        ({"max_solutions": 1.5}, "a whole number"),
    ],
)
def test_a_wrong_one_is_named(values, reason):
    with pytest.raises(InputError, match=f"parameter {next(iter(values))}.*{reason}"):
        Settings(**values)
