"""YAML as a tree of values that know their place in the file.

Scalars stay text until a reader asks for a number or a flag. So `1e-3` is a number and a joint
may be called `no`, whatever YAML 1.1 thinks.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import yaml

from jaeri_ik.errors import FileError
from jaeri_ik.files import text

MAX_BYTES = 250_000
MAX_DEPTH = 30
MAX_VALUES = 20_000  # with aliases expanded
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Value:
    """One node. Its accessors raise FileError, naming the file, the line and the key."""

    node: yaml.Node
    source: str
    key: str

    @property
    def place(self) -> str:
        """The start of a message about this value."""
        return f"{self.source}, line {self.node.start_mark.line + 1}: {self.key}"

    @property
    def is_mapping(self) -> bool:
        """Whether it holds 'key: value' entries."""
        return isinstance(self.node, yaml.MappingNode)

    def mapping(
        self, allowed: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, "Value"]:
        """The entries. Where `allowed` lists the keys, case is ignored and other keys refused."""
        if not isinstance(self.node, yaml.MappingNode):
            raise FileError(f"{self.place} should hold 'key: value' entries")
        merged: dict[str, Value] = {}
        entries: dict[str, Value] = {}
        for key_node, node in self.node.value:
            label = Value(key_node, self.source, "key")
            key = label.name() if allowed is None else label.name().lower()
            value = Value(node, self.source, key)
            if key == "<<":
                for base in value.items() if isinstance(node, yaml.SequenceNode) else [value]:
                    merged = base.mapping(allowed) | merged
            elif allowed is not None and key not in allowed:
                advice = text.suggest(key, allowed)
                raise FileError(f"{label.place} {text.quoted(label.name())} is unknown; {advice}")
            elif key in entries:
                raise FileError(f"{label.place} {text.quoted(key)} is given twice")
            else:
                entries[key] = value
        entries = merged | entries
        if missing := [key for key in required if key not in entries]:
            raise FileError(f"{self.place} needs {text.listed(missing)}")
        return entries

    def items(self, count: int | None = None) -> list["Value"]:
        """The items of a list, of this length if one is given."""
        if not isinstance(self.node, yaml.SequenceNode):
            raise FileError(f"{self.place} should be a list")
        if count is not None and len(self.node.value) != count:
            raise FileError(f"{self.place} should have {count} items, not {len(self.node.value)}")
        return [
            Value(node, self.source, f"{self.key} item {index + 1}")
            for index, node in enumerate(self.node.value)
        ]

    def _scalar(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise FileError(f"{self.place} should be a single value")
        return str(self.node.value)

    def name(self) -> str:
        """The value as a name."""
        return text.to_name(self._scalar(), self.place)

    def number(self, unit: float = 1.0) -> float:
        """The value times `unit`. The tags !degrees and !radians, as in xacro, override it."""
        unit = {"!degrees": math.pi / 180, "!radians": 1.0}.get(self.node.tag, unit)
        if self.node.tag.startswith("!") and self.node.tag not in ("!degrees", "!radians"):
            raise FileError(f"{self.place}: the tag {text.quoted(self.node.tag)} is unknown")
        return text.to_number(self._scalar(), self.place) * unit

    def choice(self, options: Collection[str]) -> str:
        """The value in lower case, which must be one of `options`."""
        word = self.name().lower()
        if word not in options:
            raise FileError(f"{self.place}: {text.quoted(word)}; {text.suggest(word, options)}")
        return word

    def flag(self) -> bool:
        """The value as true or false."""
        return _FLAGS[self.choice(_FLAGS)]


def read_yaml(path: text.PathLike) -> Value:
    """The root of a YAML file. Raises FileError."""
    typed = text.read_text(path, MAX_BYTES)
    document = typed.expandtabs()
    try:
        _check_bounds(document, str(path))
        roots = [root for root in yaml.compose_all(document, yaml.BaseLoader) if root.value]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "\n\t" in typed else ""
        raise FileError(f"{path}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise FileError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not roots:
        raise FileError(f"{path}: the file is empty, so it holds 0 YAML documents")
    if len(roots) != 1:
        raise FileError(f"{path}: holds {len(roots)} YAML documents, not one")
    return Value(roots[0], str(path), "the file")


def _check_bounds(document: str, source: str) -> None:
    """Measure the tree that the aliases would expand to, without building it."""
    anchors: dict[str | None, tuple[int, int]] = {}  # values and depth beneath each
    opened: list[tuple[str | None, int]] = []
    deepest = [0]
    total = 0
    for event in yaml.parse(document, yaml.BaseLoader):
        place = f"{source}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise FileError(f"{place}: the alias *{event.anchor} is undefined or holds itself")
            size, depth = anchors[event.anchor]
            total += size
            deepest[-1] = max(deepest[-1], depth)
        elif isinstance(event, yaml.ScalarEvent):
            total += 1
            anchors[event.anchor] = (1, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            deepest.append(0)
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            depth = deepest.pop() + 1
            anchors[anchor] = (total - before, depth)
            deepest[-1] = max(deepest[-1], depth)
        if len(opened) + deepest[-1] > MAX_DEPTH:
            raise FileError(f"{place}: nested deeper than the limit of {MAX_DEPTH}")
        if total > MAX_VALUES:
            raise FileError(f"{place}: past the limit of {MAX_VALUES} values, aliases expanded")
