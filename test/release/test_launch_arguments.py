"""The arguments of both launch files."""

import re

import pytest

# The value is the documented default; None where there is none.
ARGUMENTS = {
    "ik.launch.py": {
        "arm_file": None,
        "base_link": None,
        "tip_link": None,
        "joint_limits_file": None,
        "namespace": None,
        "params_file": None,
        "use_sim_time": None,
        "velocity_scaling": None,
        "acceleration_scaling": None,
        "description_topic": "robot_description",
        "joint_states_topic": "joint_states",
        "controller_topic": None,
    },
    "demo.launch.py": {
        "arm_file": None,
        "base_link": None,
        "tip_link": None,
        "sample": None,
        "rviz": "true",
        "robot_state_publisher": "true",
    },
}


@pytest.mark.parametrize("file", ARGUMENTS)
def test_the_arguments_are_declared_and_optional(root, file):
    # Not "launch": the project's own folder of that name can be imported.
    pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, not with PyPI")
    from launch import LaunchContext
    from launch.launch_description_sources import get_launch_description_from_python_launch_file
    from launch.utilities import perform_substitutions

    description = get_launch_description_from_python_launch_file(str(root / "launch" / file))
    defaults = {entry.name: entry.default_value for entry in description.get_launch_arguments()}
    assert set(ARGUMENTS[file]) <= set(defaults)
    assert [name for name, default in defaults.items() if default is None] == []
    for name, default in ARGUMENTS[file].items():
        if default is not None:
            assert perform_substitutions(LaunchContext(), defaults[name]) == default


@pytest.mark.parametrize("file", ARGUMENTS)
def test_the_arguments_are_documented(root, file):
    assert (root / "launch" / file).is_file()
    manual = "\n".join(page.read_text(encoding="utf-8") for page in root.glob("docs/**/*.md"))
    assert file in manual
    assert [
        name for name in ARGUMENTS[file] if not re.search(rf"`{name}`|\b{name}:=", manual)
    ] == []
