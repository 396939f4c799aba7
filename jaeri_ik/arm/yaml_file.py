"""Reads an arm from YAML: the report's six lengths, or a Denavit-Hartenberg table."""

import math

import numpy as np

from jaeri_ik.arm import file_kinds, jaeri
from jaeri_ik.arm.description import Description, Joint
from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files.text import PathLike
from jaeri_ik.files.yaml_tree import Value, read_yaml
from jaeri_ik.poses import Floats, from_rpy

FORMAT = 1
_ANGLE_UNITS = {"degrees": math.pi / 180, "deg": math.pi / 180, "radians": 1.0, "rad": 1.0}
_LENGTH_UNITS = {"m": 1.0, "mm": 1e-3}
_KEYS = ("format", "name", "angle_unit", "length_unit", "lengths", "dh", "base", "tool", "joints")
_LENGTH_KEYS = ("a1", "a2", "a3", "a4", "a5", "a6")
_DH_KEYS = ("a", "alpha", "d", "theta")
_LIMIT_KEYS = {
    "min": "lower",
    "max": "upper",
    "velocity": "velocity",
    "acceleration": "acceleration",
}
Entries = dict[str, Value]


def read_arm(path: PathLike) -> Description:
    """The arm in a YAML file, as docs/arm-files.md specifies it."""
    root = read_yaml(path)
    if not {key.lower() for key in root.mapping()} & {"angle_unit", "lengths", "dh"}:
        raise FileError(
            file_kinds.other_yaml(root)
            or f"{root.place} needs angle_unit, joints, and 'lengths' or 'dh' to be an arm; "
            "if it is a part of a maker's description, give the URDF or xacro"
        )
    check_format(root, FORMAT)
    top = root.mapping(_KEYS, required=("angle_unit", "joints"))
    if ("lengths" in top) == ("dh" in top):
        raise FileError(f"{root.place} needs either 'lengths' or 'dh'")
    angle, length = read_units(top)
    geometry = (*_DH_KEYS, "type") if "dh" in top else ()
    items = top["joints"].items(None if "dh" in top else 6)
    rows = [item.mapping(("name", *geometry, *_LIMIT_KEYS), geometry[:3]) for item in items]
    if "dh" in top:
        links = _dh_links(rows, top["dh"].choice(("standard", "modified")), angle, length)
    else:
        lengths = top["lengths"].mapping(_LENGTH_KEYS, required=_LENGTH_KEYS)
        links = [
            np.eye(4),
            *jaeri.transforms([lengths[key].number(length) for key in _LENGTH_KEYS]),
        ]
    base, mount = _end(top.get("base"), "base_link", angle, length)
    tip, tool = _end(top.get("tool"), "tool0", angle, length)
    with np.errstate(all="ignore"):  # an absurd length is named below
        links[0] = mount @ links[0]
        links[-1] = links[-1] @ tool
    joints = tuple(_joint(k, items[k], rows[k], links[k], angle, length) for k in range(len(rows)))
    try:
        return Description(
            joints, links[-1], top["name"].name() if "name" in top else "arm", base, tip
        )
    except ArmError as error:
        raise ArmError(f"{path}: {error}") from None


def _dh_links(rows: list[Entries], convention: str, angle: float, length: float) -> list[Floats]:
    """The fixed transforms before, between and after the joints."""
    links = [np.eye(4)]
    for row in rows:
        theta = row["theta"].number(angle) if "theta" in row else 0.0
        along_z = from_rpy((0, 0, row["d"].number(length)), (0, 0, theta))
        along_x = from_rpy((row["a"].number(length), 0, 0), (row["alpha"].number(angle), 0, 0))
        if convention == "modified":
            links[-1] = links[-1] @ along_x
        links.append(along_z @ along_x if convention == "standard" else along_z)
    return links


def _end(value: Value | None, link: str, angle: float, length: float) -> tuple[str, Floats]:
    entries = value.mapping(("link", "xyz", "rpy")) if value else {}
    return entries["link"].name() if "link" in entries else link, read_pose(entries, angle, length)


def check_format(root: Value, known: int) -> None:
    """Raise FileError for a file of another version."""
    for key, version in root.mapping().items():
        if key.lower() == "format" and version.number() != known:
            raise FileError(
                f"{version.place} {version.name()} is unknown; this jaeri_ik reads {known}"
            )


def read_units(top: Entries) -> tuple[float, float]:
    """The radians and the metres in a file's units."""
    angle, length = (
        units[top[key].choice(units)] if key in top else 1.0
        for key, units in (("angle_unit", _ANGLE_UNITS), ("length_unit", _LENGTH_UNITS))
    )
    return angle, length


def read_pose(entries: Entries, angle: float, length: float) -> Floats:
    """From `xyz` and `rpy`, which may each be left out."""
    xyz, rpy = (
        [item.number(unit) for item in entries[key].items(3)] if key in entries else [0.0] * 3
        for key, unit in (("xyz", length), ("rpy", angle))
    )
    return from_rpy(xyz, rpy)


def _joint(
    index: int, item: Value, row: Entries, origin: Floats, angle: float, length: float
) -> Joint:
    if ("min" in row) != ("max" in row):
        raise FileError(f"{item.place} needs both min and max, or neither if it is continuous")
    slides = "type" in row and row["type"].choice(("revolute", "prismatic")) == "prismatic"
    limits = {
        field: row[key].number(length if slides else angle)
        for key, field in _LIMIT_KEYS.items()
        if key in row
    }
    name = row["name"].name() if "name" in row else f"joint{index + 1}"
    try:
        return Joint(name, origin, np.array([0.0, 0.0, 1.0]), prismatic=slides, **limits)
    except ArmError as error:
        raise ArmError(f"{item.place}: {error}") from None
