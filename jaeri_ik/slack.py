"""Slack: by how much the tool may miss its target, and how that is written."""

import dataclasses
import math
import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaeri_ik.errors import InputError

AXES = ("x", "y", "z")
FRAMES = ("tool", "base")
FREE = (*AXES, "orientation")  # short names for an infinite slack
_LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_ANGLE_UNITS = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_COUNTS = {"position": 3, "tilt": 1, "turn": 2}  # of a bound's numbers, if it has more than one
_LONGEST_TEXT = 1000  # characters
_PUNCTUATION = str.maketrans("()[]{}'\"−", "        -")  # brackets and quotes mean nothing
_NUMBER = re.compile(
    r"(?P<number>[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?P<inf>\.?inf(?:inity)?)))(?P<unit>\D*)"
)
_EXAMPLE = "a slack is written like 'turn=0.5 tilt=0.1'"


@dataclass(frozen=True)
class Slack:
    """Bounds on the tool's miss. Raises InputError, naming a bound that is wrong.

    A finite bound is used only as far as needed. What an infinite one bounds does not matter.
    """

    position: float | tuple[float, float, float] = 0.0  # metres, or along each axis of the frame
    tilt: float = 0.0  # radians by which the axis may lean
    turn: float | tuple[float, float] = 0.0  # radians about the axis, or (least, most)
    axis: str = "z"
    frame: str = "tool"  # whose axes these are: "tool" or "base"

    def __post_init__(self) -> None:
        for name in _COUNTS:
            value = getattr(self, name)
            object.__setattr__(self, name, _checked_bound(name, value, repr(value)))
        for name, choices in (("axis", AXES), ("frame", FRAMES)):
            if not (isinstance(value := getattr(self, name), str) and value in choices):
                raise InputError(
                    f"the slack's {name} must be one of {', '.join(choices)}, not {value!r}"
                )

    def __str__(self) -> str:
        """The text form, which `parse` reads back exactly."""
        words = []
        for field in dataclasses.fields(self):
            if (value := getattr(self, field.name)) != field.default:
                parts = value if isinstance(value, tuple) else (value,)
                words.append(f"{field.name}={','.join(map(str, parts))}")
        return " ".join(words)

    @classmethod
    def parse(cls, text: str, metres: float = 1.0, radians: float = 1.0) -> "Slack":
        """From text such as "turn=-0.2,0.5 tilt=5deg", or one of FREE. Raises InputError.

        A number without a unit is in so many `metres` or `radians`.
        """
        if not isinstance(text, str):
            raise InputError(f"a slack's text must be a string, not {text!r}; {_EXAMPLE}")
        if len(text) > _LONGEST_TEXT:
            raise InputError(f"the slack's text is longer than {_LONGEST_TEXT} characters")
        plain = text.lower().translate(_PUNCTUATION).strip()
        if plain in FREE:
            return cls().freeing(plain)
        before, *pairs = re.split(r"([^\W\d]\w*)\s*[=:]", plain)
        if before:
            raise InputError(
                f"the slack {text!r} is not understood; {_EXAMPLE}, or is one of {', '.join(FREE)}"
            )
        names = [field.name for field in dataclasses.fields(cls)]
        values: dict[str, Any] = {}
        for name, value in zip(pairs[::2], pairs[1::2], strict=True):
            if name not in names:
                raise InputError(f"a slack has no {name!r}; choose from {', '.join(names)}")
            if name in values:
                raise InputError(f"the slack gives {name} twice")
            value = " ".join(value.split()).rstrip(" ,;")
            if name == "position":
                values[name] = _read_bound(name, value, metres, _LENGTH_UNITS)
            elif name in ("tilt", "turn"):
                values[name] = _read_bound(name, value, radians, _ANGLE_UNITS)
            else:
                values[name] = value
        return cls(**values)

    @classmethod
    def of(cls, slack: "Slack | str | None", free: str | None = None) -> "Slack":
        """What the arguments `slack` and `free` of a solver say together. Raises InputError."""
        if slack is None or isinstance(slack, str):
            slack = cls.parse(slack or "")
        if not isinstance(slack, cls):
            raise InputError(f"slack must be a Slack or its text, not {slack!r}; {_EXAMPLE}")
        return slack if free is None else slack.freeing(free)

    @property
    def turns(self) -> tuple[float, float]:
        """The least and the most turn. If either is infinite, both are."""
        least, most = self.turn if isinstance(self.turn, tuple) else (-self.turn, self.turn)
        return (-math.inf, math.inf) if math.isinf(most - least) else (least, most)

    @property
    def frees_orientation(self) -> bool:
        """Whether only the tool's position matters."""
        return math.isinf(self.tilt) and math.isinf(self.turns[1])

    def freeing(self, free: str) -> "Slack":
        """With any turn about one of the tool's axes allowed, or any "orientation"."""
        if not (isinstance(free, str) and free in FREE):
            raise InputError(f"free must be None or one of {', '.join(FREE)}, not {free!r}")
        if free == "orientation":
            return dataclasses.replace(self, tilt=math.inf, turn=math.inf)
        if self.frees_orientation:
            return self
        has_angles = self.tilt or self.turn
        has_box_in_base = self.frame == "base" and isinstance(self.position, tuple)
        if has_box_in_base or (has_angles and (self.axis, self.frame) != (free, "tool")):
            raise InputError(
                f"a free turn about the tool's {free} does not fit a slack about the "
                f"{self.frame}'s {self.axis}; give the slack alone, with turn=inf"
            )
        return dataclasses.replace(self, turn=math.inf, axis=free, frame="tool")


def _checked_bound(name: str, value: Any, shown: str) -> float | tuple[float, ...]:
    """One number that is not negative, or as many as the bound takes. An error has `shown`."""
    count = _COUNTS[name]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    several = count > 1 and isinstance(value, list | tuple) and len(value) == count
    parts = value if several else [value]
    if not all(isinstance(part, numbers.Real) and not isinstance(part, bool) for part in parts):
        forms = {1: "a number", 2: "a number or (least, most)", 3: "a number or three of them"}
        raise InputError(f"the slack's {name} must be {forms[count]}, not {shown}")
    if several and name == "turn":
        if not (parts[0] <= parts[1] and parts[0] < math.inf and parts[1] > -math.inf):
            raise InputError(f"the slack's turn must be (least, most) in order, not {shown}")
    elif not all(part >= 0 for part in parts):
        raise InputError(f"the slack's {name} must be zero or more, not {shown}")
    return tuple(map(float, parts)) if several else float(value)


def _read_bound(
    name: str, text: str, bare: float, units: dict[str, float]
) -> float | tuple[float, ...]:
    """In metres or radians. A number without a unit is in so many as `bare`."""
    joined = re.sub(rf" ({'|'.join(units)})(?!\w)", r"\1", text)
    values, written_units = [], []
    for word in re.split(r" ?, ?| ", joined):
        found = _NUMBER.fullmatch(word)
        if not found or found["unit"] not in ("", *units):
            raise InputError(
                f"the slack's {name} must be numbers, perhaps in {' or '.join(units)}, "
                f"not {text!r}; {_EXAMPLE}"
            )
        number = float(found["number"].replace(".inf", "inf"))
        if math.isinf(number) and not found["inf"]:
            raise InputError(f"the slack's {name} is too large in {text!r}; for no bound write inf")
        values.append(number * units.get(found["unit"], bare))
        written_units.append(found["unit"])
    # Whoever writes "1,1,0mm" hardly means a metre.
    has_one_unit = not any(written_units[:-1]) and units.get(written_units[-1], bare) != bare
    if has_one_unit and any(0 < abs(value) < math.inf for value in values[:-1]):
        raise InputError(f"the slack's {name} needs its unit after each number, not {text!r}")
    return _checked_bound(name, values[0] if len(values) == 1 else values, repr(text))
