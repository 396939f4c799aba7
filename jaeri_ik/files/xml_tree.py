"""XML as a tree of elements that know their place in the file."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from jaeri_ik.errors import FileError
from jaeri_ik.files import text

MAX_BYTES = 10_000_000
MAX_DEPTH = 100
MAX_ELEMENTS = 200_000


@dataclass(slots=True)
class Element:
    """One element. Its accessors raise FileError, naming the file and the line."""

    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        """The start of a message about this element."""
        return f"{self.source}, line {self.line}: <{self.tag}>"

    def all(self, tag: str) -> list["Element"]:
        """The direct children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def child(self, tag: str) -> "Element":
        """The only child with this tag; an empty one if there is none."""
        found = self.all(tag)
        if len(found) > 1:
            raise FileError(f"{found[1].place} is given twice")
        return found[0] if found else Element(tag, {}, self.source, self.line)

    def name(self, attribute: str) -> str:
        """An attribute that must hold a name."""
        if attribute not in self.attributes:
            raise FileError(f"{self.place} needs '{attribute}'")
        return text.to_name(self.attributes[attribute], f"{self.place} {attribute}")

    def numbers(self, attribute: str, default: tuple[float, ...]) -> tuple[float, ...]:
        """An attribute of as many numbers as `default` has."""
        if attribute not in self.attributes:
            return default
        place = f"{self.place} {attribute}"
        words = self.attributes[attribute].split()
        if len(words) != len(default):
            value = text.quoted(self.attributes[attribute])
            raise FileError(f"{place}: {value} should be {len(default)} number(s), with spaces")
        return tuple(text.to_number(word, place) for word in words)

    def number(self, attribute: str, default: float) -> float:
        """An attribute of one number."""
        return self.numbers(attribute, (default,))[0]

    def allow(self, *attributes: str) -> "Element":
        """This element, once it is known to have no other attributes than these."""
        for name in self.attributes:
            if name not in attributes and ":" not in name and name != "xmlns":
                advice = text.suggest(name, attributes)
                raise FileError(f"{self.place} has no attribute {text.quoted(name)}; {advice}")
        return self


def without_declaration(document: str) -> str:
    """Decoded text without its XML declaration, which may be misplaced or name an old encoding."""
    return re.sub(r"<\?xml\s[^>]{0,200}\?>", lambda m: "\n" * m[0].count("\n"), document, count=1)


def parse_xml(document: str, source: str) -> Element:
    """The root element. Entities are refused, so nothing expands and no file is opened."""
    text.check_size(len(document), MAX_BYTES, source)
    parser = expat.ParserCreate()
    stack = [Element("", {}, source, 0)]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        element = Element(tag, attributes, source, parser.CurrentLineNumber)
        if len(stack) > MAX_DEPTH:
            raise FileError(f"{element.place} is nested deeper than the limit of {MAX_DEPTH}")
        if count > MAX_ELEMENTS:
            raise FileError(f"{element.place} is past the limit of {MAX_ELEMENTS} elements")
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(*_: Any) -> None:
        raise FileError(f"{source}, line {parser.CurrentLineNumber}: XML entities are not allowed")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_entity
    try:
        parser.Parse(without_declaration(text.tidy(document)).encode(errors="replace"), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise FileError(f"{source}, line {error.lineno}: not valid XML: {reason}") from None
    return stack[0].children[0]
