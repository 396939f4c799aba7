"""Slowing a motion to rest on its own way, within the acceleration limits."""

import math

import numpy as np

from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits
from jaeri_ik.poses import Floats

_SHARE = 0.9  # of the possible deceleration. The rest lets a few cubics stand for the braking
_STEPS = 12  # of constant deceleration in one braking
_LEAST_STEP = 2e-4  # seconds
_SHORTEST = 2e-6  # seconds between points
_LEAST_SECONDS = 0.2  # to a single point, which the controller joins by itself


def deceleration(
    motion: Spline, start: float, end: float, rate: float, seconds: float, max_acceleration: Floats
) -> float:
    """By how much a second the `rate` at which a motion is played may fall, for so many `seconds`.

    It holds anywhere from the motion's time `start` to `end`. A joint with the planned velocity v
    and acceleration a accelerates by a rate² - v deceleration, which must be within its limit.
    """
    slopes, bends = motion.derivatives(start, max(end, start + _SHORTEST))
    speeds = np.abs(slopes) + 1e-12
    speeding_up = np.sign(slopes) * bends

    def possible(slower: float) -> float:
        room = max_acceleration + np.minimum(speeding_up * rate**2, speeding_up * slower**2)
        return max(0.0, float((room / speeds).min()))

    return possible(max(0.0, rate - seconds * possible(rate)))


def braked(
    motion: Spline, since: float, start: float, max_acceleration: Floats
) -> tuple[Spline, float]:
    """A motion from its time `since`, which becomes zero, with braking from its time `start` on.

    Also returns the motion's time at the place of rest.
    """
    end = float(motion.x[-1])
    start = min(start, end)
    places = [min(since, start), *motion.x[(motion.x > since) & (motion.x < start)].tolist(), start]
    times = list(places)
    rates = [1.0] * len(places)
    speeds = np.abs(motion.at(start)[1])
    step = max(float((speeds / max_acceleration).max()) / _STEPS, _LEAST_STEP)
    while (rate := rates[-1]) > 0 and (place := places[-1]) < end:
        knot = float(motion.x[motion.x.searchsorted(place, side="right")])
        reach = min(place + rate * step, knot)
        fall = _SHARE * deceleration(motion, place, reach, rate, step, max_acceleration)
        slower = max(0.0, rate - fall * step)
        seconds = step if slower else rate / fall
        if (reach := place + seconds * (rate + slower) / 2) > knot:  # each knot stays a point
            reach = knot
            slower = math.sqrt(max(0.0, rate**2 - 2 * fall * (knot - place)))
            seconds = 2 * (knot - place) / (rate + slower)
        times.append(times[-1] + seconds)
        places.append(reach)
        rates.append(slower)
    return _played(motion, np.array(times), np.array(places), np.array(rates)), places[-1]


def _played(motion: Spline, times: Floats, places: Floats, rates: Floats) -> Spline:
    """Points at whole nanoseconds, given a motion's own time and its rate at these times."""
    kept = np.append(np.diff(times) > _SHORTEST, True)
    times = times[kept]
    places = places[kept]
    rates = rates[kept]
    rounded = (times - times[0]).round(9)
    places = places + rates * (rounded - times + times[0])
    q, slopes = np.array([motion.at(place) for place in places.tolist()]).swapaxes(0, 1)
    return Spline(rounded, q, slopes * np.append(rates[:-1], 0.0)[:, None])


def resting_at(q: Floats, seconds: float = 0.0) -> Spline:
    """A trajectory of one point."""
    return Spline(np.array([seconds]), q[None], np.zeros((1, len(q))))


def stop_blindly(goal: Floats, seconds: float, places: Floats, limits: Limits) -> Spline:
    """One point, `seconds` or more ahead, within the limits from rest at any of `places`."""
    return resting_at(goal, max(_LEAST_SECONDS, seconds, limits.cubic_seconds(goal - places)))
