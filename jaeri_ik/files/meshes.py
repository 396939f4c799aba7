"""Reads the triangles of STL, COLLADA and OBJ files. Each library is imported when it is needed."""

import importlib.util
import io
import os
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from jaeri_ik.errors import FileError
from jaeri_ik.files import text
from jaeri_ik.files.xml_tree import without_declaration
from jaeri_ik.poses import Floats

MAX_BYTES = 100_000_000
MAX_TRIANGLES = 1_000_000
_MAX_NODES = 100_000  # of a COLLADA scene, with its instances expanded
_STL_HEADER = 84  # bytes
_STL_TRIANGLE = 50  # bytes
_LIBRARIES = {".stl": "stl", ".dae": "collada", ".obj": "meshio"}
_LFS_POINTER = b"version https://git-lfs"
# How the formats begin that viewers read.
_STARTS = {".stl": b"", ".obj": b"", ".dae": b"<", ".glb": b"glTF", ".gltf": b"{", ".3ds": b"MM"}
_STARTS |= {".ply": b"ply format", ".fbx": b"Kaydara", ".mesh": b"\x00\x10"}


def has_reader(path: text.PathLike) -> bool:
    """Whether its format is one of these, and that format's library is installed."""
    library = _LIBRARIES.get(Path(path).suffix.lower())
    return bool(library and importlib.util.find_spec(library))


def check_start(path: Path) -> None:
    """All that can be checked without a reader. Raises FileError."""
    start = b" ".join(text.read_bytes(path, MAX_BYTES)[:100].removeprefix(BOM_UTF8).split())
    known = start.startswith(_STARTS.get(path.suffix.lower(), ()))
    if not (start and known) or start.startswith(_LFS_POINTER):
        raise FileError(f"{path}: this is no mesh in one of the formats {text.listed(_STARTS)}")


def read_mesh(path: text.PathLike) -> Floats:
    """(n, 3, 3) corners, in metres where the format has a unit. Raises FileError."""
    reader = _READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise FileError(f"{path}: a mesh must be one of {text.listed(_READERS)}")
    if not os.path.isfile(os.path.expanduser(path)):
        raise FileError(f"{path}: no such file")
    data = text.read_bytes(path, MAX_BYTES)
    parts = [np.empty((0, 3, 3))]
    count = 0
    try:
        if data.startswith(_LFS_POINTER):
            raise ValueError("it is a pointer of Git LFS; run git lfs pull")
        with np.errstate(all="ignore"):
            for part in reader(data):
                parts.append(part)
                if (count := count + len(part)) > MAX_TRIANGLES:
                    raise ValueError(f"it has more triangles than the limit of {MAX_TRIANGLES}")
        triangles = np.concatenate(parts)
    except ImportError as error:
        raise FileError(f"{path}: reading it needs a Python package: {error}") from None
    except Exception as error:  # the libraries report damage as errors of any kind
        reason = str(error.args[-1] if error.args else error).partition("\n")[0][:200]
        raise FileError(
            f"{path}: this mesh cannot be read: {reason or 'it is malformed'}"
        ) from None
    if not count or not np.isfinite(triangles).all():
        raise FileError(
            f"{path}: this mesh has {'non-finite corners' if count else 'no triangles'}"
        )
    return triangles


def _stl(data: bytes) -> Iterator[Floats]:
    from stl import Mode
    from stl.mesh import Mesh

    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    left_over = len(data) - _STL_HEADER - _STL_TRIANGLE * count
    if 0 <= left_over < _STL_TRIANGLE:
        yield np.frombuffer(data, Mesh.dtype, count, _STL_HEADER)["vectors"]
        return
    lines = [" ".join(line.split()) for line in text.decode(data, "STL").lower().splitlines()]
    if not (lines := list(filter(None, lines))) or not re.match("end ?solid", lines[-1]):
        raise ValueError(
            "it is cut short, has another size than its header says, or is no STL file"
        )
    # The library would stop after the first of several solids.
    facets = [line for line in lines if not re.match("(end ?)?solid", line)]
    one_solid = "\n".join(["solid", *facets, "endsolid", ""]).encode()
    yield Mesh.load(io.BytesIO(one_solid), Mode.ASCII, speedups=False)[1]["vectors"]


def _obj(data: bytes) -> Iterator[Floats]:
    import meshio

    # The library takes neither normals nor colours as modellers write them, nor relative indices.
    lines = []
    points = 0
    for line in text.decode(data, "OBJ").replace("\\\n", " ").splitlines():
        key, *words = line.partition("#")[0].split() or [""]
        if key.lower() == "v":
            lines.append(" ".join(["v", *words[:3]]))
            points += 1
        elif key.lower() == "f":
            corners = [int(word.partition("/")[0]) for word in words]
            corners = [corner if corner >= 0 else points + 1 + corner for corner in corners]
            if len(corners) < 3 or not 1 <= min(corners) <= max(corners) <= points:
                raise ValueError(f"{text.quoted(line)} is no face of the {points} points before it")
            lines.append(" ".join(["f", *map(str, corners)]))
    mesh = meshio.read(io.StringIO("\n".join(lines)), file_format="obj")
    for block in mesh.cells:
        for corner in range(2, block.data.shape[1]):
            yield mesh.points[block.data[:, [0, corner - 1, corner]]]


def _collada(data: bytes) -> Iterator[Floats]:
    """As in RViz and MoveIt, the unit applies and the up axis does not."""
    import collada

    document = without_declaration(text.decode(data, "COLLADA")).lstrip()
    if "<!ENTITY" in document:
        raise ValueError("XML entities are not allowed")
    if re.search(r"<ph\b", document):
        raise ValueError("it has polygons with holes; export it as triangles")
    stated = re.search(r"""<unit\b[^>]*\bmeter\s*=\s*["']([^"']*)""", document)
    if not (unit := text.to_number(stated[1], "its unit") if stated else 1.0) > 0:
        raise ValueError("its unit is not above zero")
    # Looks do not matter here, and exporters often leave their references broken.
    looks = "library_(images|effects|materials|animations|cameras|lights)|bind_material"
    document = re.sub(rf"(?s)<({looks})\b(?:[^>]*/>|.*?(?:</\1>|\Z))", "", document)
    document = re.sub(r"<instance_(camera|light)\b[^>]*/>", "", document)
    model = collada.Collada(io.BytesIO(document.encode()))
    scene = model.scene or next(iter(model.scenes), None)
    if scene is None:
        raise ValueError("it has no scene")
    waiting: list[tuple[Any, Floats]] = [(n, np.diag([unit, unit, unit, 1])) for n in scene.nodes]
    for node, frame in waiting:
        if len(waiting) > _MAX_NODES:
            raise ValueError(f"it has more nodes than the limit of {_MAX_NODES}")
        if hasattr(node, "children"):
            waiting += [(child, frame @ node.matrix) for child in node.children]
        source = getattr(node, "controller", node)
        for primitive in source.geometry.primitives if hasattr(source, "geometry") else ():
            faces = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if len(faces) < int(primitive.xmlnode.get("count", 0)):
                raise ValueError("it has fewer faces than it says")
            if len(faces) and isinstance(faces, collada.triangleset.TriangleSet):
                yield placed(faces.vertex[faces.vertex_index], frame)


def placed(triangles: Floats, transform: Floats) -> Floats:
    """Under a 4 x 4 transform that may scale. A mirror image keeps its outside out."""
    moved = triangles @ transform[:3, :3].T + transform[:3, 3]
    return moved[:, ::-1] if np.linalg.det(transform[:3, :3]) < 0 else moved


_READERS = {".stl": _stl, ".dae": _collada, ".obj": _obj}
