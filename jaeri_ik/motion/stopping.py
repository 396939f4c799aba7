"""Brings a running motion to rest on its way, by the best means that its controller offers.

Each step is a generator. At every look of the watch it yields an order, or None to wait.
"""

from collections.abc import Generator, Iterator

import numpy as np

from jaeri_ik.motion import braking
from jaeri_ik.motion.controller import Controller, Halt, Order, Replace, Scale
from jaeri_ik.motion.playback import DELAY, MAX_LAG, Playback
from jaeri_ik.motion.progress import NOISE
from jaeri_ik.motion.timing import Limits

SETTLE = 0.15  # seconds without progress, after which what should be at rest is
_PREPARATION = 0.01  # seconds that making a trajectory may take, at the first try
_TRIES = 2  # braking trajectories that the controller may miss or reject
_NEARLY = 1.1  # a motion whose own end is within so many braking distances is left to end
_OVERRUN = 0.002  # radians beyond the place of rest that show that a stop was missed
_RAMP_SHARE = 0.7  # of the possible deceleration. The rest is for messages that come in a bunch
_RAMP_STEP = 0.005  # seconds of deceleration in one message at most, however late it is
_PATIENCE = 0.3  # seconds for the controller to show a speed scaling
Steps = Generator[Order | None, None, bool]  # returns whether it has worked


def kind_of_stop(controller: Controller, reports: bool) -> str:
    """What a motion on this controller will get, in the manual's words."""
    if not reports:
        return f"estimated, as {controller.name} does not report its state"
    slowed = "ramped" if controller.takes_scaling else "timed"
    return slowed if controller.blends else f"spliced at full speed, and {slowed} below"


class Stop:
    """`orders` ends when the arm is at rest. `remarks` then says what did not go as meant."""

    def __init__(self, playback: Playback, limits: Limits) -> None:
        self._playback = playback
        self._limits = limits
        self.remarks: list[str] = []
        self._ramped = False
        self._replaced = False  # whether the controller is known to have dropped the motion

    def orders(self) -> Iterator[Order | None]:
        """The whole stop. The controller may lose a message, so a speed scaling is repeated."""
        playback = self._playback
        controller = self._playback.controller
        needed = playback.scaling != 1 or controller.blends
        if not (controller.takes_scaling and needed) or playback.standing or playback.frozen:
            yield from self._end_motion()
            return
        self._ramped = True
        scaling = yield from self._ramp()
        yield from self._scale(0.0)
        yield from (order or Scale(0.0) for order in self._end_motion())
        safe = self._replaced and playback.reporting  # only then does nothing move when it is back
        if safe:
            yield from self._scale(scaling)
        if not (safe and (playback.scaling == scaling or playback.frozen)):
            self.remarks.append("the controller's speed scaling is left at 0")

    def _ramp(self) -> Generator[Order, None, float]:
        """Lower the speed scaling to zero, and return the one to go back to.

        Whatever the delay, the arm keeps to its way.
        """
        playback = self._playback
        max_acceleration = self._limits.acceleration
        factor = wanted = playback.rate
        time = playback.time_on_arrival(playback.now)
        known = {factor}
        while factor > 0 and not playback.frozen:
            before = playback.now
            yield Scale(factor)
            time += factor * (playback.now - before)
            step = min(playback.now - before, _RAMP_STEP)
            latest = time + playback.controller.cycle + factor * DELAY
            deceleration = braking.deceleration(
                playback.way.motion, time, latest, factor, step, max_acceleration
            )
            factor = max(0.0, float(factor - _RAMP_SHARE * deceleration * step))
            if playback.scaling is not None and playback.scaling not in known:
                wanted = playback.scaling  # somebody else has set it
                factor = min(factor, wanted)
            known |= {factor, wanted}
        return wanted

    def _scale(self, factor: float) -> Iterator[Order]:
        playback = self._playback
        end = playback.now + playback.controller.round_trip + _PATIENCE
        yield Scale(factor)
        while playback.scaling != factor and playback.now < end and not playback.frozen:
            yield Scale(factor)

    def _end_motion(self) -> Iterator[Order | None]:
        playback = self._playback
        for _ in range(_TRIES):
            self._replaced = yield from self._replace()
            if self._replaced:
                return
        self.remarks.append(playback.verdict.rejected or "it could not be braked along the path")
        yield halt(playback, self._limits)
        yield from self._rest(DELAY, np.inf)

    def _replace(self) -> Steps:
        """Put a trajectory that ends at rest in place of the running one."""
        playback = self._playback
        if not (playback.reporting if self._ramped else playback.located):
            return False
        standing = playback.standing or (self._ramped and playback.frozen)
        return (yield from self._hold() if standing else self._splice())

    def _splice(self) -> Steps:
        """The same points for as long as the handover may take, and then the braking."""
        playback = self._playback
        way = self._playback.way
        preparation = _PREPARATION
        rate = playback.rate
        # The controller stretches the braking too, so it is made that much harder.
        max_acceleration = self._limits.acceleration / min(rate, 1.0) ** 2
        while True:
            since, until, stamp, send_at, send_by = playback.handover(preparation)
            points, end = braking.braked(way.motion, since, until, max_acceleration)
            start = way.distance_at(until)
            rest = way.distance_at(end)
            if way.length - start <= _NEARLY * (rest - start):
                rest = way.length
                seconds = (way.time_at(rest) - since) / rate
                break
            yield Replace(points, stamp, send_at, send_by)
            seconds = points.x[-1] / rate
            if not playback.overdue:
                break
            preparation *= 2
        # The arm itself may overshoot, and be off to begin with.
        margin = _OVERRUN if playback.commands else 5 * _OVERRUN + 0.2 * (rest - start)
        if not (yield from self._rest(seconds, rest + margin)):
            return False
        commands = playback.commands if playback.reporting and not playback.frozen else None
        if commands and commands.distance < rest - NOISE and not playback.verdict.aborted:
            return (yield from self._hold())  # it has been paused on the way
        return True

    def _hold(self) -> Steps:
        """Take the rest of a motion from a controller that has paused in it."""
        playback = self._playback
        if playback.report is None:
            return False
        yield Replace(braking.resting_at(q := playback.report.command))
        rests = yield from self._rest(DELAY, np.inf)
        return rests and (playback.frozen or np.allclose(playback.report.reference, q, 0, 1e-9))

    def _rest(self, seconds: float, furthest: float) -> Steps:
        """Wait for a stop that takes about so long, and must end within a distance on the way."""
        playback = self._playback
        due = playback.now + playback.controller.round_trip + seconds + MAX_LAG
        while not playback.frozen:
            commands = playback.commands if playback.reporting else None
            if playback.verdict.aborted:
                self.remarks.append(playback.verdict.aborted)
                break
            lead = commands or playback.arm
            if np.isfinite(furthest) and (playback.verdict.rejected or lead.distance > furthest):
                return False
            watched = [commands, None if playback.arm_lost else playback.arm]
            if playback.now > due and all(p.standstill > SETTLE for p in watched if p):
                break
            yield None
        return not playback.verdict.rejected


def halt(playback: Playback, limits: Limits) -> Halt:
    """To where the arm was heading when last seen, gently from anywhere that it may be by now."""
    motion = playback.way.motion
    arm = playback.arm
    rate = 0.0 if playback.standing else arm.rate or 0.0
    silence = playback.now - arm.seen
    seen, slope = motion.at(arm.time)
    quickest = float((rate * np.abs(slope) / limits.acceleration).max())
    goal = motion.at(arm.time + rate * (silence + quickest))[0]
    unseen = silence + arm.standstill  # it may be the joint states that stand still
    places = np.array([seen, motion.at(arm.time + unseen)[0]])
    return Halt(braking.stop_blindly(goal, max(2 * quickest, 1.5 * unseen), places, limits))
