"""Narrows an arm's limits by MoveIt's joint_limits.yaml."""

import dataclasses
import difflib
import logging
import re
from collections.abc import Collection

from jaeri_ik.arm import file_kinds
from jaeri_ik.arm.description import Joint
from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files.text import PathLike, listed, quoted
from jaeri_ik.files.yaml_tree import Value, read_yaml

_FACTORS = {
    "default_velocity_scaling_factor": "velocity_scaling",
    "default_acceleration_scaling_factor": "acceleration_scaling",
}
_TOP_KEYS = ("joint_limits", *_FACTORS)
_QUANTITIES = ("position", "velocity", "acceleration", "deceleration")
_USED_KEYS = (
    *(f"has_{quantity}_limits" for quantity in (*_QUANTITIES, "soft")),
    *(f"max_{quantity}" for quantity in _QUANTITIES),
    *("min_position", "soft_lower_limit", "soft_upper_limit"),
)
_IDLE_KEYS = (
    *("has_jerk_limits", "max_jerk", "has_effort_limits", "max_effort", "angle_wraparound"),
    *("min_velocity", "min_acceleration", "k_position", "k_velocity"),
)
_SUBSTITUTION = re.compile(r"(?:\$\([^)]*\)|\$\{[^}]*\})+")
_LOG = logging.getLogger("jaeri_ik")
_SHORT_KEY = 4  # letters; so few may be part of a known key by chance


def narrow(joints: tuple[Joint, ...], path: PathLike) -> tuple[Joint, ...]:
    """The joints with the tighter of their own limits and the file's."""
    foreign: list[str] = []
    section = _sections(read_yaml(path), foreign)["joint_limits"]
    names = [joint.name for joint in joints]
    entries = _by_joint(section, names)
    unnamed = [name for name in names if name not in entries]
    if len(unnamed) == len(names):
        raise FileError(
            f"{section.place} names none of the arm's joints: {listed(names)}; it has "
            f"{listed(entries, 8)}, so it is for another arm or another prefix"
        )
    others = [name for name in entries if name not in names]
    for name in others:
        if close := difflib.get_close_matches(name[:200].lower(), unnamed, 1, cutoff=0.8):
            place = entries[name].place
            raise FileError(f"{place} is no joint of the arm; did you mean {quoted(close[0])}?")
    if others:
        _LOG.warning("%s: not joints of the arm: %s", path, listed(others))
    narrowed = tuple(
        _narrowed(joint, entries[joint.name], foreign) if joint.name in entries else joint
        for joint in joints
    )
    if foreign:
        _LOG.warning("%s: not using the keys %s", path, listed(dict.fromkeys(foreign)))
    return narrowed


def _by_joint(section: Value, names: list[str]) -> dict[str, Value]:
    """The entries. A prefix that a launch file fills in, as in $(var prefix)j1, may be any."""
    entries: dict[str, Value] = {}
    for key, value in section.mapping().items():
        start, *rest = _SUBSTITUTION.split(key)
        fits = [n for n in names if len(rest) == 1 and n.startswith(start) and n.endswith(rest[0])]
        name = fits[0] if fits else key
        if len(fits) > 1 or len(rest) > 1 or name in entries:
            raise FileError(
                f"{value.place}: a launch substitution leaves it open which joint is meant; "
                f"write the names out: {listed(names)}"
            )
        entries[name] = value
    return entries


def _known(
    value: Value, used: Collection[str], idle: Collection[str], foreign: list[str]
) -> dict[str, Value]:
    """The entries. A maker's own keys join `foreign`; a misspelling of a used one is refused."""
    keys = [key.lower() for key in value.mapping()]
    # What lies between k_velocity and max_velocity is taken for the one that matters.
    likely = [*used, *(key for key in idle if not any(word in key for word in _QUANTITIES))]
    for key, entry in zip(keys, value.mapping().values(), strict=True):
        if key in used or key in idle:
            continue
        close = difflib.get_close_matches(key[:200], likely, 1, cutoff=0.8)
        close = close or [name for name in used if len(key) > _SHORT_KEY and key in name]
        if close and close[0] in used and close[0] not in keys:
            raise FileError(f"{entry.place} is unknown; did you mean {quoted(close[0])}?")
        foreign.append(key)
    return value.mapping(keys)


def scaling(path: PathLike) -> dict[str, float]:
    """The file's default velocity_scaling and acceleration_scaling, where it has them."""
    factors = {}
    for key, value in _sections(read_yaml(path), []).items():
        if key not in _FACTORS:
            continue
        if not 0 <= (factor := value.number()) <= 1:
            raise FileError(f"{value.place} must be from 0 to 1, not {factor:g}")
        if factor:
            factors[_FACTORS[key]] = factor
        else:
            _LOG.warning("%s is 0: no scaling, as in MoveIt", value.place)
    return factors


def _sections(root: Value, foreign: list[str]) -> dict[str, Value]:
    """The top entries, also from within the wrappers of a ROS parameter file."""
    value = root
    while len(entries := value.mapping()) == 1:
        ((key, inner),) = entries.items()
        wrappers = ("ros__parameters", "robot_description_planning")
        if key not in wrappers and (
            value is not root or not inner.is_mapping or "ros__parameters" not in inner.mapping()
        ):
            break
        value = inner
    entries = _known(value, _TOP_KEYS, ("cartesian_limits",), foreign)
    if "joint_limits" not in entries:
        kind = file_kinds.other_yaml(root) or f"{root.source} is not MoveIt's joint_limits.yaml"
        raise FileError(f"{kind} (a limits file needs joint_limits)")
    return entries


def _narrowed(joint: Joint, value: Value, foreign: list[str]) -> Joint:
    entries = _known(value, _USED_KEYS, _IDLE_KEYS, foreign)
    switch = entries.get("has_position_limits")
    bounds = [entries[key] for key in ("min_position", "max_position") if key in entries]
    # Generators write two zeros for none.
    if switch and not switch.flag() and [bound.number() for bound in bounds] not in ([], [0, 0]):
        _LOG.warning("%s is false, but the positions beside it apply, as in MoveIt", switch.place)
        del entries["has_position_limits"]

    def stated(quantity: str, key: str, otherwise: float) -> float:
        switch = entries.get(f"has_{quantity}_limits")
        if switch and not switch.flag():
            return otherwise
        if switch and key not in entries and quantity in ("velocity", "acceleration"):
            raise FileError(f"{switch.place} is true, but {key} is missing")
        return entries[key].number() if key in entries else otherwise

    lower = max(joint.lower, stated("position", "min_position", joint.lower))
    upper = min(joint.upper, stated("position", "max_position", joint.upper))
    try:
        return dataclasses.replace(
            joint,
            lower=max(lower, stated("soft", "soft_lower_limit", lower)),
            upper=min(upper, stated("soft", "soft_upper_limit", upper)),
            velocity=min(joint.velocity, stated("velocity", "max_velocity", joint.velocity)),
            acceleration=min(
                joint.acceleration,
                stated("acceleration", "max_acceleration", joint.acceleration),
                abs(stated("deceleration", "max_deceleration", joint.acceleration)),
            ),
        )
    except ArmError as error:
        raise ArmError(f"{value.place}: {error}") from None
