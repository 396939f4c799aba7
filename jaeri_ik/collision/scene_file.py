"""Reads obstacles from YAML, as docs/collisions.md specifies it."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from jaeri_ik.arm.yaml_file import Entries, check_format, read_pose, read_units
from jaeri_ik.collision.obstacles import FLOOR, Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.errors import FileError, JaeriIkError
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import PathLike, listed
from jaeri_ik.files.yaml_tree import Value, read_yaml

FORMAT = 1
_KEYS = ("format", "length_unit", "angle_unit", "margin", "floor", "obstacles", "allow")
_SHAPES = ("box", "cylinder", "sphere", "mesh")


class Margin(NamedTuple):
    """The least gap that the file asks for."""

    metres: float


class Placed(NamedTuple):
    """An obstacle, or the floor."""

    name: str
    obstacle: Obstacle


class Allowed(NamedTuple):
    """Two links or obstacles that may touch."""

    first: str
    second: str


def read_scene(
    path: PathLike, known: Packages
) -> Iterator[tuple[Value, Margin | Placed | Allowed]]:
    """Each of the file's entries, with the value to blame for it. Raises FileError."""
    check_format(root := read_yaml(path), FORMAT)
    top = root.mapping(_KEYS)
    packages = Packages.of(path, known.paths)
    angle, length = read_units(top)
    names = [FLOOR] if "floor" in top else []
    if margin := top.get("margin"):
        with blaming(margin):
            yield margin, Margin(margin.number(length))
    if floor := top.get("floor"):
        with blaming(floor):
            yield floor, Placed(FLOOR, Obstacle.floor(floor.number(length)))
    for item in top["obstacles"].items() if "obstacles" in top else ():
        entries = item.mapping(("name", *_SHAPES, "scale", "xyz", "rpy", "held"), ("name",))
        if "rpy" in entries and "angle_unit" not in top:
            raise FileError(f"{item.place} has rpy, so the file needs angle_unit")
        if (name := entries["name"].name()) in names:
            raise FileError(f"{item.place}: the name '{name}' is used twice")
        names.append(name)
        with blaming(item):
            shape = _shape(entries, length, packages)
            pose = read_pose(entries, angle, length)
            held = "held" in entries and entries["held"].flag()
            yield item, Placed(name, Obstacle.of(shape, pose, held))
    for pair in top["allow"].items() if "allow" in top else ():
        with blaming(pair):
            yield pair, Allowed(*(item.name() for item in pair.items(2)))


def _shape(entries: Entries, length: float, packages: Packages) -> Shape:
    if len(kinds := [kind for kind in _SHAPES if kind in entries]) != 1:
        raise FileError(f"it needs one of {listed(_SHAPES)}, but has {listed(kinds)}")
    kind = kinds[0]
    value = entries[kinds[0]]
    if kind == "mesh":
        scale = entries["scale"].number() if "scale" in entries else 1.0
        return Shape.mesh(packages.file(value.name()), scale)
    if "scale" in entries:
        raise FileError("only a mesh has a scale")
    if kind == "box":
        return Shape.primitive(kind, [item.number(length) for item in value.items(3)])
    keys = ("radius", "length") if kind == "cylinder" else ("radius",)
    sizes = [value.mapping(keys, keys)[key].number(length) for key in keys]
    return Shape.cylinder(*sizes) if kind == "cylinder" else Shape.sphere(*sizes)


@contextlib.contextmanager
def blaming(value: Value) -> Iterator[None]:
    """Turn an error into a FileError that says where in the file the value is."""
    try:
        yield
    except JaeriIkError as error:
        placed = str(error).startswith(f"{value.source}, line")
        raise FileError(str(error) if placed else f"{value.place}: {error}") from None
