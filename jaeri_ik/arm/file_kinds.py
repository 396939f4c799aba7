"""Says what a file seems to be when it is not what was asked for, and what would work."""

import contextlib
import itertools
import os
from pathlib import Path

from jaeri_ik.errors import FileError
from jaeri_ik.files.text import PathLike, listed, read_text
from jaeri_ik.files.xml_tree import MAX_BYTES, Element, parse_xml
from jaeri_ik.files.yaml_tree import Value

_GIVE = "give the arm's URDF or xacro"
_SRDF = f"is an SRDF, which has no geometry; {_GIVE}, and this with --srdf"
_XML_ROOTS = {
    "sdf": "Gazebo's SDF",
    "mujoco": "a MuJoCo model",
    "launch": "a launch file",
    "package": "a package's manifest",
    "COLLADA": "a mesh",
}
_ENDINGS = {
    **dict.fromkeys((".stl", ".obj", ".glb", ".step", ".stp"), "a mesh or a CAD model"),
    **dict.fromkeys((".usd", ".usda", ".usdz"), "a USD scene"),
    ".py": "a launch file or a program",
    ".csv": "a table, which goes after --csv if it holds poses",
    ".rviz": "RViz's configuration",
    ".zip": "an archive that needs unpacking",
}
_SRDF_TAGS = ("group", "group_state", "disable_collisions", "end_effector", "virtual_joint")
_DEFINITIONS = ("xacro:macro", "xacro:property", "xacro:include", "xacro:arg")
_YAML_KEYS = {
    "kinematics": "a calibration, as Universal Robots writes it; "
    "give ur.urdf.xacro with ur_type:=MODEL kinematics_params:={path}",
    "joint_limits": f"MoveIt's joint limits; {_GIVE}, and this with --joint-limits",
    "cartesian_limits": f"MoveIt's Cartesian limits; {_GIVE}, and its joint_limits.yaml",
    "kinematics_solver": f"MoveIt's choice of solver; {_GIVE}, and its joint_limits.yaml",
    "limit": f"a table of limits that a xacro loads by itself; {_GIVE} alone",
    "maximum_velocities": f"a driver's list of limits; {_GIVE}, and MoveIt's joint_limits.yaml",
    "ros__parameters": f"a node's parameter file; {_GIVE}",
}
_MAX_NEIGHBOURS = 300


def not_urdf(robot: Element) -> str:
    """Why this XML holds no arm; empty if it has links and joints."""
    if robot.tag != "robot":
        kind = f": it seems to be {_XML_ROOTS[robot.tag]}" if robot.tag in _XML_ROOTS else ""
        return f"{robot.place} is not URDF, which starts with <robot>{kind}; {_GIVE}"
    if not robot.all("link") and any(map(robot.all, _SRDF_TAGS)):
        return f"{robot.source} {_SRDF}"
    if not robot.all("joint"):
        return f"{robot.source} has no joints, so it seems to be a part of a description; {_GIVE}"
    return ""


def by_name(path: PathLike) -> str:
    """A message if the name shows why a file that has failed to load is no arm's."""
    file = Path(os.path.expanduser(path))
    if os.path.isdir(file):
        patterns = (f"{'*/' * depth}*.urdf*" for depth in range(3))
        found = itertools.islice(itertools.chain(*map(file.glob, patterns)), _MAX_NEIGHBOURS)
        names = sorted(map(str, found))
        examples = f", such as {listed(names, 5)}" if names else ""
        return f"{path} is a folder; {_GIVE}{examples}"
    if not os.path.isfile(file):
        return ""
    if kind := _ENDINGS.get(file.suffix.lower()):
        return f"{path} seems to be {kind}; {_GIVE}"
    return f"{path} {_SRDF}" if ".srdf" in file.suffixes else ""


def macros_alone(path: PathLike) -> str:
    """A message if the file only defines xacro macros, with the files nearby that use it."""
    try:
        children = parse_xml(read_text(path, MAX_BYTES), str(path)).children
    except FileError:
        return ""
    macros = [child.attributes.get("name", "") for child in children if child.tag == "xacro:macro"]
    if not macros or any(child.tag not in (*_DEFINITIONS, "material") for child in children):
        return ""
    users = _includers(Path(os.path.abspath(os.path.expanduser(path))))
    return (
        f"{path} only defines xacro macros ({listed(macros, 3)}); give a file that includes it "
        f"and calls them{f', such as {listed(users, 3)}' if users else ''}"
    )


def _includers(file: Path) -> list[str]:
    users = []
    others = itertools.chain(file.parent.glob("*.xacro"), file.parent.parent.glob("*/*.xacro"))
    for other in sorted(set(itertools.islice(others, _MAX_NEIGHBOURS)) - {file}):
        with contextlib.suppress(FileError):
            content = read_text(other, MAX_BYTES) if other.is_file() else ""
            if f'/{file.name}"' in content or f'"{file.name}"' in content:
                users.append(str(other))
    return users


def other_yaml(root: Value) -> str:
    """A message if the file's keys show it to be one of the usual others in a robot's package."""
    keys = set()
    level = [root]
    for _ in range(4):
        entries = [
            entry for value in level if value.is_mapping for entry in value.mapping().items()
        ]
        keys |= {key for key, _ in entries}
        level = [value for _, value in entries]
    for key, kind in _YAML_KEYS.items():
        if key in keys:
            return f"{root.source} seems to be {kind.format(path=root.source)}"
    return ""
