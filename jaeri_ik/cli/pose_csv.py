"""Reads a path from CSV, as spreadsheets save it."""

import csv
import io
import itertools
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaeri_ik.api.path_solution import MAX_POSES
from jaeri_ik.cli.notation import ORIENTATIONS, Orientation, Units, doubt_radians
from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import PathLike, listed, quoted, read_text, to_number
from jaeri_ik.poses import Floats

MAX_BYTES = 50_000_000
_HEADER_WITHIN = 50  # rows
_TITLE = re.compile(r"#?\s*(\w*)\s*(?:[(\[]\s*(.*?)\s*[)\]])?")  # a name, and perhaps a unit
_UNITS = {
    "length": {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254},
    "angle": {"rad": 1.0, "deg": np.pi / 180, "°": np.pi / 180},
    "time": {"s": 1.0, "ms": 1e-3},
}
_SPELLINGS = {
    "m": "met(er|re)s?",
    "mm": "millimet(er|re)s?",
    "in": "inch(es)?",
    "rad": "radians?",
    "deg": "degrees?|º",
    "s": "sec(onds?)?",
    "": "-|–|1|none",
}
# Makers disagree on what these titles mean, so our reading is stated.
_DISPUTED = {
    ORIENTATIONS["rotvec"]: "a rotation vector, as on a UR",
    ORIENTATIONS["abc"]: "KUKA's angles about z, the new y and the new x",
}
Row = tuple[int, list[str]]  # a line number and its cells


class PoseTable(NamedTuple):
    """(n, 4, 4) poses, and their times in seconds if the file has a column t."""

    poses: Floats
    times: Floats | None


class _Column(NamedTuple):
    name: str
    cell: int
    scale: float


def read_poses(path: PathLike, units: Units) -> PoseTable:
    """The poses in a file. A unit in or under a title overrides `units`. Raises FileError."""
    text = read_text(path, MAX_BYTES)
    delimiter, (line, header), rows = _find_header(text, path)
    first = list(itertools.islice(rows, 1))
    under = first.pop()[1] if first and _is_units(first[0][1], header) else []
    kept = (row for row in itertools.chain(first, rows) if not _is_comment(row[1]))
    body = list(itertools.islice(kept, MAX_POSES + 1))
    orientation, columns = _columns(header, under, units, f"{path}, line {line}")
    if not 0 < len(body) <= MAX_POSES:
        raise FileError(f"{path}: a path needs from 1 to {MAX_POSES} poses under its header")
    comma = _decimal_comma(body, columns, delimiter, path)
    poses = []
    times = []
    angles = []
    for line, cells in body:
        place = f"{path}, line {line}"
        if any(cells[len(header) :]) or len(cells) <= max(column.cell for column in columns):
            raise FileError(f"{place}: {len(cells)} cells under a header of {len(header)}")
        values = [
            to_number(
                cells[c.cell].replace(",", ".") if comma else cells[c.cell], f"{place}, {c.name}"
            )
            * c.scale
            for c in columns
        ]
        end = 3 + len(orientation.columns)
        try:
            poses.append(orientation.pose(values[:3], values[3:end], Units()))
        except InputError as error:
            raise FileError(f"{place}: {error}") from None
        times += values[end:]
        angles += values[3:end] if orientation.angular else []
    doubt_radians(angles, str(path))
    return PoseTable(np.array(poses), np.array(times) if times else None)


def _rows(text: str, delimiter: str, path: PathLike) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise FileError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from None


def _title(cell: str) -> tuple[str, str]:
    match = _TITLE.fullmatch(cell.lower()[:100])
    name, unit = (match[1], match[2] or "") if match else (cell, "")
    return "t" if name == "time" else name, _unit(unit)


def _unit(cell: str) -> str:
    word = cell.lower().strip("#()[] ")
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), word)


def _is_units(cells: list[str], header: list[str]) -> bool:
    """Whether a row has words, and no numbers, under x, y and z."""
    pairs = zip(header, cells, strict=False)
    words = [_unit(cell) for title, cell in pairs if _title(title)[0] in ("x", "y", "z")]
    if _is_comment(cells):  # its words may be any
        return len(words) >= 3 and set(words) <= set(_UNITS["length"])
    return len(words) >= 3 and all(word.isalpha() and word not in ("nan", "inf") for word in words)


def _find_header(text: str, path: PathLike) -> tuple[str, Row, Iterator[Row]]:
    """The delimiter is the one that shows x, y and z as titles. Rows above them are skipped."""
    for delimiter in ",;\t| ":
        rows = _rows(text, delimiter, path)
        for row in itertools.islice(rows, _HEADER_WITHIN):
            if {"x", "y", "z"} <= {_title(cell)[0] for cell in row[1]}:
                return delimiter, row, rows
    raise FileError(f"{path}: no header row; it needs x, y, z and one of: {_notations()}")


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error, such as #REF!, is no comment: its row must not vanish."""
    alone = not any(cells[1:]) and cells[0].startswith("#")
    return alone or re.match(r"#($|[ \d.+-])", cells[0]) is not None


def _notations() -> str:
    return "; ".join(", ".join(orientation.columns) for orientation in ORIENTATIONS.values())


def _columns(
    header: list[str], under: list[str], units: Units, place: str
) -> tuple[Orientation, list[_Column]]:
    """The notation, and the columns of position, orientation and time. `under` holds units."""
    names, stated = zip(*map(_title, header), strict=True)
    complete = [o for o in ORIENTATIONS.values() if set(o.columns) <= set(names)]
    complete = [o for o in complete if o not in _DISPUTED] or complete
    if len(complete) != 1:
        found = listed(map(quoted, header))
        raise FileError(f"{place}: the header has {found}; it needs just one of: {_notations()}")
    (orientation,) = complete
    if meaning := _DISPUTED.get(orientation):
        logging.getLogger("jaeri_ik").info(
            "%s: reading %s as %s; for angles about fixed x, y and z, write roll, pitch, yaw",
            *(place, listed(orientation.columns), meaning),
        )
    usual = {"length": units.length, "angle": units.angle, "time": "s", "": ""}
    kinds = dict.fromkeys("xyz", "length")
    kinds |= dict.fromkeys(orientation.columns, "angle" if orientation.angular else "")
    kinds |= {"t": "time"} if "t" in names else {}
    columns = []
    for name, kind in kinds.items():
        if names.count(name) > 1:
            raise FileError(f"{place}: the column {name} is given twice")
        cell = names.index(name)
        scales = _UNITS.get(kind, {"": 1.0})
        below = _unit(under[cell]) if cell < len(under) else ""
        unit = stated[cell] or below or usual[kind]
        if unit not in scales:
            where = place if stated[cell] else f"{place}, in the row of units below it"
            raise FileError(f"{where}: {name} cannot be in {quoted(unit)}; use {listed(scales)}")
        if below and scales.get(below) != scales[unit]:
            raise FileError(f"{place}: {name} is in {unit} by its title, but {quoted(below)} below")
        columns.append(_Column(name, cell, scales[unit]))
    if unused := [
        quoted(title)
        for title, name in zip(header, names, strict=True)
        if title and name not in kinds
    ]:
        logging.getLogger("jaeri_ik").warning("%s: not using the columns %s", place, listed(unused))
    return orientation, columns


def _decimal_comma(body: list[Row], columns: list[_Column], delimiter: str, path: PathLike) -> bool:
    """Whether commas in numbers are decimal marks. Raises FileError if they may mark thousands."""
    cells = [(line, row[c.cell]) for line, row in body for c in columns if c.cell < len(row)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if not commas:
        return False
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    if any("." in cell for _, cell in cells) or (grouped and delimiter != ";"):
        line, cell = commas[0]
        raise FileError(
            f"{path}, line {line}: the comma in {quoted(cell)} could mark decimals or thousands; "
            "use one decimal mark throughout, and no thousands separator"
        )
    return True
