"""Narrows an arm's limits by MoveIt's joint_limits.yaml."""

import dataclasses
import difflib
import logging

from jaeri_ik.arm.description import Joint
from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files.text import PathLike, listed, quoted
from jaeri_ik.files.yaml_tree import Value, read_yaml

_FACTORS = {
    "default_velocity_scaling_factor": "velocity_scaling",
    "default_acceleration_scaling_factor": "acceleration_scaling",
}
_TOP_KEYS = ("joint_limits", "cartesian_limits", *_FACTORS)
_QUANTITIES = ("position", "velocity", "acceleration", "deceleration", "jerk", "effort")
_JOINT_KEYS = (
    *(f"has_{quantity}_limits" for quantity in (*_QUANTITIES, "soft")),
    *(f"max_{quantity}" for quantity in _QUANTITIES),
    *("min_position", "min_velocity", "angle_wraparound"),
    *("k_position", "k_velocity", "soft_lower_limit", "soft_upper_limit"),
)


def narrow(joints: tuple[Joint, ...], path: PathLike) -> tuple[Joint, ...]:
    """The joints with the tighter of their own limits and the file's."""
    section = _sections(read_yaml(path))["joint_limits"]
    entries = section.mapping()
    names = [joint.name for joint in joints]
    unnamed = [name for name in names if name not in entries]
    if len(unnamed) == len(names):
        raise FileError(f"{section.place} names none of the arm's joints: {listed(names)}")
    others = [name for name in entries if name not in names]
    for name in others:
        if close := difflib.get_close_matches(name[:200].lower(), unnamed, 1, cutoff=0.8):
            place = entries[name].place
            raise FileError(f"{place} is no joint of the arm; did you mean {quoted(close[0])}?")
    if others:
        logging.getLogger("jaeri_ik").warning("%s: not joints of the arm: %s", path, listed(others))
    return tuple(
        _narrowed(joint, entries[joint.name]) if joint.name in entries else joint
        for joint in joints
    )


def scaling(path: PathLike) -> dict[str, float]:
    """The file's default velocity_scaling and acceleration_scaling, where it has them."""
    factors = {}
    for key, value in _sections(read_yaml(path)).items():
        if key not in _FACTORS:
            continue
        if not 0 <= (factor := value.number()) <= 1:
            raise FileError(f"{value.place} must be from 0 to 1, not {factor:g}")
        if factor:
            factors[_FACTORS[key]] = factor
        else:
            logging.getLogger("jaeri_ik").warning("%s is 0: no scaling, as in MoveIt", value.place)
    return factors


def _sections(value: Value) -> dict[str, Value]:
    """The top entries, also from within the wrappers of a ROS parameter file."""
    while len(entries := value.mapping()) == 1:
        ((key, inner),) = entries.items()
        wrappers = ("ros__parameters", "robot_description_planning")
        if key not in wrappers and (
            value.key != "the file" or "ros__parameters" not in inner.mapping()
        ):
            break
        value = inner
    return value.mapping(_TOP_KEYS, required=("joint_limits",))


def _narrowed(joint: Joint, value: Value) -> Joint:
    entries = value.mapping(_JOINT_KEYS)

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
