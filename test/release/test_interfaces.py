"""The exact fields of the released messages and services, and bytes that the release wrote."""

import importlib
import json
import re

import pytest

FIELDS = {
    "msg/Branch": ["uint32 first", "sensor_msgs/JointState[] states", "string end_reason"],
    "msg/SolutionSet": [
        "std_msgs/Header header",
        "uint8 status",
        "string message",
        "sensor_msgs/JointState[] solutions",
        "float64[] errors",
        "bool[] singular",
    ],
    "msg/PathSolution": [
        "std_msgs/Header header",
        "uint8 status",
        "string message",
        "float64 fraction",
        "int32 failed_at -1",
        "Branch[] branches",
        "trajectory_msgs/JointTrajectory trajectory",
    ],
    "srv/SolveIK": [
        "geometry_msgs/PoseStamped target",
        "sensor_msgs/JointState seed",
        "bool ignore_limits",
        "uint32 max_solutions",
        "---",
        "SolutionSet result",
    ],
    "srv/SolvePath": [
        "nav_msgs/Path path",
        "sensor_msgs/JointState seed",
        "---",
        "PathSolution result",
    ],
}
POSE_STATUSES = {
    "OK": 1,
    "UNREACHABLE": 2,
    "OUTSIDE_LIMITS": 3,
    "INVALID_TARGET": 4,
    "UNKNOWN_FRAME": 5,
    "NOT_READY": 6,
    "INVALID_SEED": 7,
    "INTERNAL_ERROR": 8,
}
CONSTANTS = {
    "msg/SolutionSet": POSE_STATUSES,
    "msg/PathSolution": POSE_STATUSES | {"DISCONTINUOUS": 9, "TOO_LARGE": 10, "NO_TRAJECTORY": 11},
}
STORED = [
    "msg/Branch",
    "msg/SolutionSet",
    "msg/PathSolution",
    "srv/SolveIK.Request",
    "srv/SolveIK.Response",
    "srv/SolvePath.Request",
    "srv/SolvePath.Response",
]


def built(name):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    pytest.importorskip("jaeri_ik_interfaces", reason="the interfaces are not built")
    folder, *parts = re.split("[/.]", name)
    kind = importlib.import_module(f"jaeri_ik_interfaces.{folder}")
    for part in parts:
        kind = getattr(kind, part)
    return kind


def as_built(line):
    """The name and the type of a field, as the generated class gives them."""
    kind, name = line.split()[:2]
    item = kind.removesuffix("[]")
    item = {"float64": "double", "bool": "boolean"}.get(item, item)
    item = f"jaeri_ik_interfaces/{item}" if item[0].isupper() else item
    return name, f"sequence<{item}>" if kind.endswith("[]") else item


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    return value if isinstance(value, str | int | float) else [plain(item) for item in value]


@pytest.mark.parametrize("name", FIELDS)
def test_the_definition_has_exactly_its_fields_and_at_least_its_constants(root, name):
    text = (root / f"interfaces/{name}.{name[:3]}").read_text(encoding="utf-8")
    text = re.sub(r"#.*|jaeri_ik_interfaces/", "", text)
    lines = [re.sub(" ?= ?", "=", " ".join(line.split())) for line in text.splitlines()]
    assert [line for line in lines if line and "=" not in line] == FIELDS[name]
    for constant, number in CONSTANTS.get(name, {}).items():
        assert f"uint8 {constant}={number}" in lines


@pytest.mark.parametrize("name", FIELDS)
def test_the_built_type_has_exactly_its_fields_and_at_least_its_constants(name):
    kind = built(name)
    parts = [kind] if name.startswith("msg") else [kind.Request, kind.Response]
    for part, lines in zip(parts, "\n".join(FIELDS[name]).split("\n---\n"), strict=True):
        expected = [as_built(line) for line in lines.splitlines()]
        assert list(part.get_fields_and_field_types().items()) == expected
    for constant, number in CONSTANTS.get(name, {}).items():
        assert getattr(kind, constant) == number


@pytest.mark.parametrize("name", STORED)
def test_a_stored_message_opens_whole(stored, name):
    kind, folder = built(name), stored / "messages"
    from rclpy.serialization import deserialize_message, serialize_message

    message = deserialize_message((folder / f"{name[4:]}.cdr").read_bytes(), kind)
    expected = json.loads((folder / "values.json").read_text())[name[4:]]
    assert plain(message) == expected
    assert plain(deserialize_message(serialize_message(message), kind)) == expected
