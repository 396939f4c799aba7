"""The exact fields of the interfaces that the second release added, and bytes that it wrote."""

import json
import re

import pytest
from release.test_interfaces import as_built, built, plain

FIELDS = {
    "msg/Obstacle": [
        "string name",
        "uint8 shape",
        "float64[] dimensions",
        "string mesh",
        "geometry_msgs/PoseStamped pose",
        "bool held",
        "string[] may_touch",
    ],
    "msg/SolveOptions": [
        "geometry_msgs/Pose tool",
        "float64 tolerance",
        "string free_axis",
        "sensor_msgs/JointState locked_joints",
    ],
    "srv/SolvePoses": [
        "std_msgs/Header header",
        "geometry_msgs/Pose[] poses",
        "float64[] flat_poses",
        "sensor_msgs/JointState seed",
        "bool ignore_limits",
        "uint32 max_solutions",
        "SolveOptions options",
        "---",
        "uint8 status",
        "string message",
        "string[] joint_names",
        "uint8[] statuses",
        "uint32[] offsets",
        "float64[] positions",
        "float64[] errors",
        "bool[] singular",
        "bool sampled",
    ],
    "srv/UpdateScene": [
        "string[] remove",
        "Obstacle[] add",
        "string[] pick",
        "string[] drop",
        "---",
        "bool success",
        "string message",
        "string[] names",
    ],
    "action/FollowPath": [
        "nav_msgs/Path path",
        "float64 tool_speed",
        "bool plan_only",
        "bool allow_posture_change",
        "SolveOptions options",
        "---",
        "uint8 status",
        "string message",
        "float64 progress",
        "int32 failed_at -1",
        "trajectory_msgs/JointTrajectory trajectory",
        "---",
        "float64 progress",
        "float64 remaining",
    ],
}
CONSTANTS = {
    "msg/SolutionSet": {"IN_COLLISION": 12},
    "msg/PathSolution": {"IN_COLLISION": 12},
    "msg/Obstacle": {"SAME_SHAPE": 0, "BOX": 1, "CYLINDER": 2, "SPHERE": 3, "MESH": 4, "FLOOR": 5},
    "action/FollowPath.Result": {
        "OK": 1,
        "CANCELED": 20,
        "NO_CONTROLLER": 21,
        "CONTROLLER_FAILED": 22,
        "STATE_LOST": 23,
        "STRAYED": 24,
        "STALLED": 25,
        "ARM_CHANGED": 26,
        "SHUT_DOWN": 27,
        "OBSTRUCTED": 28,
    },
}
PARTS = {"msg": [""], "srv": [".Request", ".Response"], "action": [".Goal", ".Result", ".Feedback"]}


def parts(name):
    return [name + part for part in PARTS[name.partition("/")[0]]]


def definition(root, name):
    file = f"interfaces/{name.partition('.')[0]}.{name.partition('/')[0]}"
    text = re.sub(r"#.*|jaeri_ik_interfaces/", "", (root / file).read_text(encoding="utf-8"))
    return [re.sub(" ?= ?", "=", " ".join(line.split())) for line in text.splitlines()]


@pytest.mark.parametrize("name", FIELDS)
def test_the_definition_has_exactly_its_fields(root, name):
    assert [line for line in definition(root, name) if line and "=" not in line] == FIELDS[name]


@pytest.mark.parametrize("name", FIELDS)
def test_the_built_type_has_exactly_its_fields(name):
    for part, lines in zip(parts(name), "\n".join(FIELDS[name]).split("\n---\n"), strict=True):
        expected = [as_built(line) for line in lines.splitlines()]
        assert list(built(part).get_fields_and_field_types().items()) == expected


@pytest.mark.parametrize("name", CONSTANTS)
def test_the_constants_keep_their_numbers(root, name):
    for constant, number in CONSTANTS[name].items():
        assert f"uint8 {constant}={number}" in definition(root, name)
    assert {key: getattr(built(name), key) for key in CONSTANTS[name]} == CONSTANTS[name]


@pytest.mark.parametrize("name", [part for name in FIELDS for part in parts(name)])
def test_a_stored_message_opens_whole(stored, name):
    kind, folder, stem = built(name), stored / "messages", name.partition("/")[2]
    from rclpy.serialization import deserialize_message, serialize_message

    message = deserialize_message((folder / f"{stem}.cdr").read_bytes(), kind)
    expected = json.loads((folder / "values.json").read_text())[stem]
    assert plain(message) == expected
    assert plain(deserialize_message(serialize_message(message), kind)) == expected
