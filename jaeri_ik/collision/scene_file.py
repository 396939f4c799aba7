"""Reads obstacles from YAML, as docs/collisions.md specifies it."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaeri_ik.arm.yaml_file import Entries, check_format, read_pose, read_units
from jaeri_ik.collision.obstacles import FLOOR, Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.errors import FileError, JaeriIkError
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import PathLike, listed
from jaeri_ik.files.yaml_tree import Value, read_yaml

if TYPE_CHECKING:
    from jaeri_ik.collision.scene import Scene

FORMAT = 1
_KEYS = ("format", "length_unit", "angle_unit", "margin", "floor", "obstacles", "allow")
_SHAPES = ("box", "cylinder", "sphere", "mesh")


def read_into(scene: "Scene", path: PathLike) -> "Scene":
    """The scene with the file's contents. Raises FileError."""
    check_format(root := read_yaml(path), FORMAT)
    top = root.mapping(_KEYS)
    packages = Packages.of(path, scene.arm.packages.paths)
    angle, length = read_units(top)
    names = [FLOOR] if "floor" in top else []
    if margin := top.get("margin"):
        with _blaming(margin):
            scene = scene.with_file_margin(margin.number(length))
    if floor := top.get("floor"):
        with _blaming(floor):
            scene = scene.with_floor(floor.number(length))
    for item in top["obstacles"].items() if "obstacles" in top else ():
        entries = item.mapping(("name", *_SHAPES, "scale", "xyz", "rpy", "held"), ("name",))
        if "rpy" in entries and "angle_unit" not in top:
            raise FileError(f"{item.place} has rpy, so the file needs angle_unit")
        if (name := entries["name"].name()) in names:
            raise FileError(f"{item.place}: the name '{name}' is used twice")
        names.append(name)
        with _blaming(item):
            shape = _shape(entries, length, packages)
            pose = read_pose(entries, angle, length)
            held = "held" in entries and entries["held"].flag()
            scene = scene.with_obstacle(name, Obstacle.of(shape, pose, held))
    for pair in top["allow"].items() if "allow" in top else ():
        with _blaming(pair):
            scene = scene.allowing(*(item.name() for item in pair.items(2)))
    return scene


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
def _blaming(value: Value) -> Iterator[None]:
    try:
        yield
    except JaeriIkError as error:
        placed = str(error).startswith(f"{value.source}, line")
        raise FileError(str(error) if placed else f"{value.place}: {error}") from None
