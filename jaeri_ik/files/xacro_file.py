"""Expands a xacro file. A xacro file is a program, so it runs in a child with bounded means."""

import difflib
import importlib.util
import json
import logging
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files import text, xml_tree
from jaeri_ik.files.packages import Packages

MAX_SECONDS = 10
XacroArgs = Mapping[str, object]


def parse_arguments(words: str | Iterable[str]) -> dict[str, str]:
    """Xacro arguments from NAME:=VALUE words, or from one line of them. Raises InputError."""
    try:
        words = shlex.split(words) if isinstance(words, str) else words
    except ValueError:
        raise InputError(f"the xacro arguments {words!r} have an unclosed quote") from None
    arguments: dict[str, str] = {}
    for word in words:
        if not (match := re.fullmatch(r"(?s)([\w.-]+):=(.*)", word)):
            raise InputError(f"the xacro argument {text.quoted(word)} should be NAME:=VALUE")
        if arguments.setdefault(match[1], match[2]) != match[2]:
            raise InputError(f"the xacro argument {match[1]} is given twice")
    return arguments


def find_xacro(element: xml_tree.Element) -> xml_tree.Element | None:
    """The first xacro: element at or below this one."""
    if element.tag.startswith("xacro:"):
        return element
    return next(filter(None, map(find_xacro, element.children)), None)


def plain_xml(
    path: text.PathLike, arguments: XacroArgs | None, packages: Packages, strict: bool = True
) -> tuple[str, str]:
    """A file's XML, run through xacro if it needs that; and its name for messages.

    If `strict`, arguments that the file does not take are reported. Raises FileError.
    """
    if not isinstance(arguments or {}, Mapping):
        raise InputError(f"xacro_args must map names to values, not be {arguments!r}")
    given = {str(name): _as_text(value) for name, value in (arguments or {}).items()}
    document = xml_tree.without_declaration(text.read_text(path, xml_tree.MAX_BYTES))
    root = xml_tree.parse_xml(document, str(path))
    named = os.fspath(path).lower().endswith(".xacro")
    if not (named or find_xacro(root) or (given and "$(arg " in document)):
        if given and strict:
            raise FileError(f"{path} is not xacro, so it cannot take {text.listed(given)}")
        return document, str(path)
    document, known = _expand(path, given, packages, strict)
    if strict and (unknown := [name for name in given if name not in known]):
        if files := [
            name for name in unknown if os.path.isfile(given[name])
        ]:  # such as a calibration
            advice = text.suggest(files[0], known)
            raise FileError(f"{path} has no argument '{files[0]}' to read that file by; {advice}")
        logging.getLogger("jaeri_ik").warning(
            "%s does not use the xacro arguments %s", path, text.listed(unknown)
        )
    return document, f"{path} (expanded)"


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return os.path.expanduser(word) if (word := str(value)).startswith("~/") else word


def _expand(
    path: text.PathLike, given: dict[str, str], packages: Packages, strict: bool
) -> tuple[str, list[str]]:
    """The XML, and the names of the arguments that the file and its includes know."""
    if importlib.util.find_spec("xacro") is None:
        raise FileError(f"{path}: reading xacro needs the 'xacro' package: pip install xacro")
    imports = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    file = os.path.abspath(os.path.expanduser(path))
    try:
        child = subprocess.run(
            [sys.executable, "-m", "jaeri_ik.files.xacro_child"],
            input=json.dumps([file, given, packages.near, packages.paths], default=str).encode(),
            capture_output=True,
            timeout=MAX_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(imports)},
            check=False,
        )
        document, failure, known = json.loads(child.stdout)
    except subprocess.TimeoutExpired:
        raise FileError(f"{path}: xacro ran past the limit of {MAX_SECONDS} s") from None
    except ValueError:
        raise FileError(f"{path}: xacro stopped without a result; try `xacro {path}`") from None
    unset = [name for name in known if name not in given]
    for name in given.keys() - known if strict else ():
        swapped = [other for other in unset if sorted(other) == sorted(name)]
        if close := swapped or difflib.get_close_matches(name.lower(), unset, 1, cutoff=0.85):
            raise FileError(f"{path} has no argument '{name}'; did you mean '{close[0]}'?")
    if failure:
        raise FileError(f"{path}: {failure}")
    return document, known
