"""The launch arguments that the second release added."""

import re

import pytest

ARM = ["xacro_args", "package_paths", "srdf", "planning_group", "tool", "scene_file"]
ARGUMENTS = {
    "ik.launch.py": [
        *ARM,
        *("tool_speed", "tool_turn_speed", "name", "frame_prefix"),
        *("avoid_collisions", "controller"),
    ],
    "demo.launch.py": ARM,
}


@pytest.mark.parametrize("file", ARGUMENTS)
def test_the_arguments_are_declared_and_empty_but_for_the_name(root, file):
    pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, not with PyPI")
    from launch import LaunchContext
    from launch.launch_description_sources import get_launch_description_from_python_launch_file
    from launch.utilities import perform_substitutions

    description = get_launch_description_from_python_launch_file(str(root / "launch" / file))
    defaults = {entry.name: entry.default_value for entry in description.get_launch_arguments()}
    for name in ARGUMENTS[file]:
        expected = "jaeri_ik" if name == "name" else ""
        assert perform_substitutions(LaunchContext(), defaults[name]) == expected


def test_the_arguments_are_documented(root):
    manual = "\n".join(page.read_text(encoding="utf-8") for page in root.glob("docs/**/*.md"))
    names = ARGUMENTS["ik.launch.py"]
    assert [name for name in names if not re.search(rf"`{name}`|\b{name}:=", manual)] == []
