"""The process that runs xacro: a JSON request on stdin, and the XML or the cause on stdout."""

import contextlib
import io
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from jaeri_ik.errors import FileError
from jaeri_ik.files import text, xml_tree
from jaeri_ik.files.packages import Packages

MAX_MEMORY = 500_000_000  # bytes, beyond what the interpreter already has
_ABSENT = "/absent-package/"
_ARGUMENT = re.compile(r"""(?:\$\(arg\s+|\barg\(["']|:arg\s[^>]{0,999}?name\s*=\s*["'])([\w.-]+)""")
_ARGUMENT_USE = re.compile(r"\$\(arg\s+([\w.-]+)\s*\)")
_HOW = "(on the command line; xacro_args in Python and ROS)"


class _Run:
    """Xacro with our decoding, bounds and packages in the place of its own."""

    def __init__(self, given: dict[str, str], packages: Packages) -> None:
        self.given = given
        self.values = dict(given)
        self.packages = packages
        self.known: dict[str, None] = {}
        self.absent: dict[str, str] = {}  # why each package was not found
        self.unread = ""  # the file that could not be read
        self.name = ""  # the robot's, if it holds arguments

    def find(self, name: str) -> str:
        """A driver's or a simulator's package is often named, but matters only if it is read."""
        try:
            return str(self.packages.folder(name))
        except FileError as error:
            self.absent[name] = str(error)
            return _ABSENT + name

    def read(self, file: str) -> str:
        self.unread = file
        content = text.read_text(file, xml_tree.MAX_BYTES)
        self.unread = ""
        return content

    def expand(self, path: str) -> str:
        import xacro
        from xacro import substitution_args

        parse = xacro.parse

        def parse_as_saved(source: Any, filename: str | None = None) -> Any:
            if source is None and filename is not None:
                source = xml_tree.without_declaration(self.read(filename))
                xml_tree.parse_xml(source, filename)
                self.known |= dict.fromkeys(_ARGUMENT.findall(source))
            tree = parse(source, filename)
            if filename == path:
                self._set_name_aside(tree.documentElement)
            return tree

        xacro.parse = parse_as_saved
        xacro.open = lambda file, *_, **__: io.StringIO(self.read(file))  # for load_yaml
        substitution_args._eval_find = substitution_args._eval_dict["find"] = self.find
        said = io.StringIO()
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            tree = xacro.process_file(path, mappings=self.values)
        if self.name:
            name = _ARGUMENT_USE.sub(lambda use: self.values.get(use[1], "arm"), self.name)
            tree.documentElement.setAttribute("name", name)
        document: str = tree.toxml()
        if _ABSENT in said.getvalue():  # an include with a wildcard only warns
            raise FileError(said.getvalue())
        text.check_size(len(document), xml_tree.MAX_BYTES, "its output")
        return re.sub(f"(file://)?{_ABSENT}", "package://", document)

    def _set_name_aside(self, robot: Any) -> None:
        """Xacro would ask for an argument in the robot's name before it has read its default."""
        name = robot.getAttribute("name")
        if "$" in name and "$" not in _ARGUMENT_USE.sub("", name):
            self.name = name
            robot.removeAttribute("name")

    def explain(self, error: Exception) -> str:
        """The cause, and what to give."""
        reason = " ".join(re.sub(r"<class '[\w.]+'>:?", "", str(error)).split())
        if (package := re.search(_ABSENT + r"([\w.-]+)", reason)) and package[1] in self.absent:
            return self.absent[package[1]]
        if needed := re.search(r"Undefined substitution argument ([\w.-]+)", reason):
            return f"this xacro needs an argument: give {needed[1]}:=VALUE {_HOW}"
        if self.unread and (advice := self._argument_in(Path(self.unread))):
            return f"there is no {self.unread}; {advice}"
        if extra := re.search(r'Invalid parameter "([\w.-]+)"', reason):
            return (
                f"it passes '{extra[1]}' to a macro that has no such parameter, so its files do "
                "not fit each other; try another version of the package, or a plain URDF in it"
            )
        if key := re.match(r"""(?:The YAML .*)?['"](\w+)['"] when evaluating""", reason):
            reason = f"a YAML file that it loads lacks the key '{key[1]}': {reason}"
        if macro := re.search(r"unknown macro name: (\S+)", reason):
            reason = f"it calls {macro[1]} but does not define it; give the file that includes it"
        if "circular variable definition" in reason:
            reason = "with these arguments, one of its properties is defined by itself"
        takes = f"; it takes NAME:=VALUE for {text.listed(self.known)}" if self.known else ""
        return f"xacro failed: {reason[:500] or 'it ran out of memory'}{takes}"

    def _argument_in(self, file: Path) -> str:
        """Advice on the argument that named a missing file, such as a model's folder."""
        gap = next((p for p in (file, *file.parents) if os.path.isdir(p.parent)), file)
        for name, value in self.given.items():
            if Path(value).suffix and str(file).endswith(value):
                return f"{name} names no file; give it as an absolute name"
        for name, value in self.values.items():
            if value and value in (gap.name, gap.stem) and not os.path.exists(gap):
                pattern = "*" + gap.name.removeprefix(value)
                others = sorted(gap.parent.glob(str(pattern / file.relative_to(gap))))
                names = [other.relative_to(gap.parent).parts[0].split(".")[0] for other in others]
                return f"give {name}:=VALUE {_HOW}, with one of: {text.listed(names)}"
        others = [] if os.path.exists(gap) else sorted(gap.parent.glob("*"))
        if not (others and self.known):
            return ""
        return (
            f"{gap.parent} holds {text.listed(other.name for other in others)}; "
            f"the file takes NAME:=VALUE for {text.listed(self.known)}"
        )


def _limit_memory() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limit = pages * resource.getpagesize() + MAX_MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _main() -> None:
    _limit_memory()
    path, given, near, paths = json.load(sys.stdin)
    for name, value in given.items():  # xacro would look beside the file that uses it
        if value.lower().endswith((".yaml", ".yml")) and os.path.isfile(value):
            given[name] = os.path.abspath(value)
    run = _Run(given, Packages(near and Path(near), tuple(paths)))
    try:
        document = run.expand(path)
        failure = ""
    except Exception as error:  # xacro evaluates Python expressions, so any error can come out
        document = ""
        failure = run.explain(error)
    json.dump([document, failure, list(run.known)], sys.stdout)


if __name__ == "__main__":
    _main()
