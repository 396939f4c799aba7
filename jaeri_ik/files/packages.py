"""Finds ROS packages and the files in them, with or without ROS."""

import functools
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from jaeri_ik.errors import FileError
from jaeri_ik.files.text import PathLike, listed, quoted, read_text
from jaeri_ik.files.xml_tree import MAX_BYTES

MAX_FOLDERS = 5000  # that one search lists
MAX_DEPTH = 4  # below the folder where it starts
MAX_LEVELS = 3  # above the file's own package
HOW_TO_ADD = "give the folder that holds it with --package-path (package_paths in Python and ROS)"
_NOT_SOURCE = ("build", "install", "log", "node_modules")
Index = dict[str, list[Path]]  # the folders of each name


@dataclass(frozen=True)
class Packages:
    """Looks in `paths`, then in the ament index, then around `near`, the arm's file or folder."""

    near: Path | None = None
    paths: tuple[PathLike, ...] = ()

    @classmethod
    def of(cls, file: PathLike | None, paths: Iterable[PathLike] | PathLike = ()) -> "Packages":
        """With absolute names, which outlast a change of directory. Raises FileError."""
        folders = tuple(map(_absolute, [paths] if isinstance(paths, str | os.PathLike) else paths))
        for folder in folders:
            if not os.path.isdir(folder):
                raise FileError(f"{folder}: this package path is not a folder")
        return cls(None if file is None else _absolute(file), folders)

    def folder(self, name: str) -> Path:
        """What $(find name) stands for. Raises FileError."""
        for found in self._candidates(name) if re.fullmatch(r"\w[\w.-]{0,200}", name) else ():
            if len(found) > 1:
                copies = listed(map(str, found))
                raise FileError(f"the package '{name}' has several copies ({copies}); {HOW_TO_ADD}")
            if found:
                return found[0]
        tried = [*map(str, self.paths), "the ament index"]
        tried += [f"the folders around {self.near}"] if self.near else []
        raise FileError(f"the package {quoted(name)} is not in {' or '.join(tried)}; {HOW_TO_ADD}")

    def file(self, uri: str) -> Path:
        """The local file of a package:// or file:// address, or of a name. Raises FileError."""
        scheme, _, rest = uri.partition("://") if "://" in uri else ("file", "", uri)
        if scheme.lower() in ("package", "model"):
            name, _, rest = rest.lstrip("/").partition("/")
            try:
                starts = [self.folder(name)]
                rest = rest.lstrip("/")
            except FileError as error:
                raise FileError(f"{uri}: {error}") from None
        elif scheme.lower() != "file":
            raise FileError(f"{uri}: only local files are read, by package://, file:// or a name")
        elif os.path.isabs(rest):
            starts = [Path()]
        else:  # exporters write names from the file's folder, or from its package
            starts = [*self._above[:1], *self._own[:1], *map(_absolute, self.paths)]
        names = (rest, unquote(rest), rest.replace("\\", "/"))
        tried = list(dict.fromkeys(start / name for start in starts for name in names))
        for file in tried:
            if os.path.isfile(file):
                return file
        where = f"tried {listed(map(str, tried))}" if tried else HOW_TO_ADD
        raise FileError(f"{uri}: no such file; {where}")

    def _candidates(self, name: str) -> Iterator[list[Path]]:
        for path in map(_absolute, self.paths):
            yield self._index(path).get(name, [])
            yield [p for p in (path / name, path) if p.name == name and os.path.isdir(p)][:1]
        for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
            if os.path.isfile(Path(prefix, "share/ament_index/resource_index/packages", name)):
                yield [Path(prefix, "share", name)]
        yield [folder for folder in self._own if _name(folder) == name][:1]
        first = self._above.index(self._own[-1]) + 1 if self._own else 0
        for folder in self._above[first : first + MAX_LEVELS]:
            if _is_shared(folder):
                break
            yield self._index(folder).get(name, [])
        yield [folder for folder in self._above if folder.name == name][:1]

    @functools.cached_property
    def _above(self) -> list[Path]:
        """The folders that hold `near`, the closest first."""
        if self.near is None:
            return []
        near = Path(os.path.realpath(self.near))
        return [near, *near.parents] if os.path.isdir(near) else list(near.parents)

    @functools.cached_property
    def _own(self) -> list[Path]:
        return [folder for folder in self._above if os.path.isfile(folder / "package.xml")]

    @functools.cached_property
    def _indexes(self) -> dict[Path, Index]:
        return {}

    def _index(self, top: Path) -> Index:
        if top not in self._indexes:
            self._indexes[top] = _search(top)
        return self._indexes[top]


def _absolute(path: PathLike) -> Path:
    return Path(os.path.expanduser(path)).absolute()


def _is_shared(folder: Path) -> bool:
    """The root, a folder of homes, or one like /tmp: what lies there may be anybody's."""
    try:
        sticky = bool(folder.stat().st_mode & 0o1000)
    except OSError:
        return True
    return sticky or folder in (folder.parent, _absolute("~").parent)


def _name(folder: Path) -> str:
    try:
        manifest = read_text(folder / "package.xml", MAX_BYTES)
    except FileError:
        return ""
    found = re.search(r"<name>\s*([\w.-]+)\s*</name>", re.sub(r"(?s)<!--.*?(-->|$)", "", manifest))
    return found[1] if found else ""


def _search(top: Path) -> Index:
    """The packages at and below a folder, breadth first."""
    index: Index = {}
    waiting = [(top, 0)]
    seen = set()
    for folder, depth in waiting:
        if (real := os.path.realpath(folder)) in seen:
            continue
        seen.add(real)
        if os.path.isfile(folder / "package.xml"):
            index.setdefault(_name(folder), []).append(folder)
        elif depth < MAX_DEPTH and len(waiting) < MAX_FOLDERS:
            waiting += [(child, depth + 1) for child in _folders(folder)[:MAX_FOLDERS]]
    return index


def _folders(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            names = sorted(entry.name for entry in entries if entry.is_dir())
    except OSError:
        return []
    return [folder / name for name in names if name[0] != "." and name not in _NOT_SOURCE]
