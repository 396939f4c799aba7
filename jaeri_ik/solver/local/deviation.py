"""By how much the tool is outside its slack, and how each joint changes that."""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.frames import (
    ORIGIN,
    TINY,
    Z_AXIS,
    Frame,
    Vector,
    angle_of,
    blend,
    compose,
    cross,
    dot,
    invert,
    read_frame,
    rotate,
    scaled,
    subtract,
    unit_turn,
    vector_at,
)
from jaeri_ik.kinematics.linkage import Angles, Linkage, next_frame
from jaeri_ik.kinematics.polish import wrap

# The frames before the first joint and after the last that make the tool's frame its deviation.
Target = tuple[Frame, Frame]
# A part of the slack: the longest shift and rotation, and whether to use the tolerance too.
Radii = tuple[float, float, bool]
EXACT, WHOLE_SLACK = (0.0, 0.0, False), (math.inf, math.inf, True)
Columns = Floats  # (COLUMNS, 6): how each joint changes the excess; then the excess, negated
RESIDUAL, COLUMNS = MAX_JOINTS, MAX_JOINTS + 1
# A vector and its derivative by another: three columns, and the vector in place of an origin.
Linear = Frame
FAR = 1e6  # metres; a target beyond it is not looked at, lest numbers overflow
_UPSIDE_DOWN = 0.05  # an axis that is nearer to it has no turn to speak of, so rates are capped


@inline
def target_of(linkage: Linkage, pose: Frame) -> Target:
    """What `linearise` takes for a pose of the tip."""
    x, y, z, origin = read_frame(linkage.axes)
    frame = (x, y, z, pose[ORIGIN]) if linkage.in_base else compose(pose, (x, y, z, origin))
    return invert(frame), compose(read_frame(linkage.tool), compose(invert(pose), frame))


@inline
def _tilt_and_turn(tool: Frame, middle: float) -> Linear:
    """The deviation's rotation, and its derivative by the angular velocity."""
    x, y, (ux, uy, cosine), _ = tool
    sine = sqrt(ux * ux + uy * uy)
    tilt = angle_of((cosine, sine))
    turn = middle + wrap(angle_of((x[0] + y[1] + TINY, x[1] - y[0])) - middle)
    c, s = unit_turn(-uy, ux)  # the line that the axis has tilted about
    stretch = tilt / max(sine, _UPSIDE_DOWN) if tilt > _UPSIDE_DOWN else 1.0 + tilt * tilt / 6.0
    across = stretch * cosine
    skew = c * s * (1.0 - across)
    spin = 1.0 / max(1.0 + cosine, _UPSIDE_DOWN)
    return (
        (c * c + s * s * across, skew, ux * spin),
        (skew, s * s + c * c * across, uy * spin),
        (-s * stretch * sine, c * stretch * sine, 1.0),
        (tilt * c, tilt * s, turn),
    )


@inline
def _times(a: Vector, b: Vector) -> Vector:
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


@inline
def _each(factors: Vector, linear: Linear) -> Linear:
    a, b, c, value = linear
    return _times(factors, a), _times(factors, b), _times(factors, c), _times(factors, value)


@inline
def _pulled_in(v: Vector, entries: Vector, share: float, normal: Vector) -> Vector:
    return subtract(v, blend(1.0 - share, _times(entries, v), share * dot(normal, v), normal))


@kernel
def _into_ball(linear: Linear, entries: Vector, radius: float) -> Linear:
    """Shortened until those of its entries that are marked by 1 are no longer than a radius."""
    a, b, c, value = linear
    part = _times(entries, value)
    size = sqrt(dot(part, part)) + TINY
    if size < radius:
        return linear
    share = radius / size
    normal = scaled(1.0 / size, part)
    return (
        _pulled_in(a, entries, share, normal),
        _pulled_in(b, entries, share, normal),
        _pulled_in(c, entries, share, normal),
        blend(1.0, value, share - 1.0, part),
    )


@kernel
def _excess(linkage: Linkage, half: int, whole: Linear, radii: Radii) -> Linear:
    """What is left of the shift (half 0) or the rotation (1) after the slack has taken its part."""
    whole = _each(vector_at(linkage.matters, half), whole)
    ball = min(radii[1], linkage.angle) if half else min(radii[0], linkage.distance)
    if ball == 0.0:
        return whole
    clipped = scratch(2, 3)
    for k in range(3):
        is_open = radii[2] or linkage.is_wide[half, k] > 0.0
        low, high = (linkage.low[half, k], linkage.high[half, k]) if is_open else (0.0, 0.0)
        value = whole[ORIGIN][k]
        clipped[0, k] = min(high, max(low, value))
        clipped[1, k] = low < value < high
    a, b, c, _ = _each(vector_at(clipped, 1), whole)
    disc = linkage.tilt if half else math.inf
    inside = _into_ball((a, b, c, vector_at(clipped, 0)), (1.0, 1.0, 0.0), disc)
    a, b, c, value = _into_ball(inside, (1.0, 1.0, 1.0), ball)
    x, y, z, origin = whole
    return subtract(x, a), subtract(y, b), subtract(z, c), subtract(origin, value)


@inline
def _write(column_out: Floats, linear: Vector, angular: Vector) -> None:
    column_out[0], column_out[1], column_out[2] = linear
    column_out[3], column_out[4], column_out[5] = angular


@kernel
def linearise(
    linkage: Linkage, target: Target, radii: Radii, q: Angles, columns_out: Columns
) -> tuple[float, float]:
    """The squared distance and the squared angle by which the tool is outside the slack."""
    frame = target[0]
    places = scratch(MAX_JOINTS, 2, 3)
    for joint in range(linkage.count):
        frame = next_frame(linkage, joint, frame, q[joint])
        for k in range(3):
            places[joint, 0, k], places[joint, 1, k] = frame[ORIGIN][k], frame[Z_AXIS][k]
    tool = compose(frame, target[1])
    shift = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), tool[ORIGIN])
    shift = _excess(linkage, 0, shift, radii)
    rotation = _excess(linkage, 1, _tilt_and_turn(tool, linkage.middle), radii)
    for joint in range(linkage.count):
        origin, axis = vector_at(places[joint], 0), vector_at(places[joint], 1)
        linear = axis if linkage.slides[joint] else cross(axis, subtract(tool[ORIGIN], origin))
        angular = scaled(1.0 - linkage.slides[joint], axis)
        _write(columns_out[joint], rotate(shift, linear), rotate(rotation, angular))
    _write(columns_out[RESIDUAL], scaled(-1.0, shift[ORIGIN]), scaled(-1.0, rotation[ORIGIN]))
    return dot(shift[ORIGIN], shift[ORIGIN]), dot(rotation[ORIGIN], rotation[ORIGIN])


@inline
def miss_of(
    linkage: Linkage, target: Target, q: Angles, columns_out: Columns
) -> tuple[float, float]:
    """The tool's distance and angle from its target, less what is free. The columns are EXACT."""
    distance = sqrt(linearise(linkage, target, EXACT, q, columns_out)[0])
    x, y, z = columns_out[RESIDUAL, 3], columns_out[RESIDUAL, 4], columns_out[RESIDUAL, 5]
    tilt, turn = math.sin(0.5 * sqrt(x * x + y * y)) ** 2, math.sin(0.5 * z) ** 2
    return distance, 2.0 * math.asin(sqrt(min(1.0, tilt + turn - tilt * turn)))
