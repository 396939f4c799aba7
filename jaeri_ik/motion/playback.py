"""What is known of a running motion: where the arm is in it, and where the controller is.

A controller plays a trajectory by a time of its own, which starts when it takes the trajectory up
and passes at the rate of its speed scaling. The arm follows with a lag.
"""

import collections
import math
from typing import NamedTuple

from jaeri_ik.motion.controller import Controller, Report, Verdict
from jaeri_ik.motion.progress import Progress, Way
from jaeri_ik.poses import Floats

DELAY = 0.06  # seconds by which a stop may come late, beyond the controller's round trip
MAX_LAG = 0.15  # seconds by which the reported arm may trail its commands
_FRESH = 0.25  # seconds for which a posture is news
_STAMP_ERROR = 0.001  # seconds by which a report may be stamped after its cycle began
_NEAR = 0.002  # radians that are no more than standing in one place
_LAG_WITHIN = 0.5  # seconds after the arm has moved off, in which its lag is measured
_COMMAND_MEMORY = 0.06  # seconds over which the commands' rate is measured
_ARM_MEMORY = 0.3  # and the arm's
_COMMAND_RATE_ERROR = 0.005  # a measured rate so near 1 is taken for 1
_ARM_RATE_ERROR = 0.15  # the same for the arm's
_STANDING = 1e-7  # seconds of the motion between two commands that are the same


class Handover(NamedTuple):
    """How a new trajectory goes on from the running one."""

    since: float  # the motion's time that is zero in the new one
    until: float  # the motion's time up to which the new one must be the same
    stamp: float | None
    send_at: float
    send_by: float


def is_stamped(controller: Controller, report: Report | None) -> bool:
    """Whether a motion gets a stamp, so that its start is known exactly. It must rest at first.

    A controller that tells its speed scaling also stamps its reports exactly, and needs none.
    """
    return not controller.tells_scaling if report else controller.clock is not None


class Playback:
    """Times are seconds on our clock, but for `commands`, which go by the controller's."""

    def __init__(self, way: Way, controller: Controller, report: Report | None, now: float) -> None:
        """The motion is sent `now`, and `report` is the controller's latest, if it has any."""
        self.way = way
        self.controller = controller
        self.report = report
        self.now = now
        self.verdict = Verdict(running=True)
        self.arm = Progress(way, now, _ARM_MEMORY)
        self.frozen = False  # simulated time stands still
        self.arm_lost = False
        self.overdue = False  # the latest order could not be sent in time
        self._sent = now
        self._reported = now
        self._lag = 0.0
        self._moves_off = way.time_at(_NEAR)
        self._offsets = collections.deque([report.stamp - now if report else 0.0], maxlen=50)
        self.stamp: float | None = None  # that the motion is sent with
        if is_stamped(controller, report):
            self.stamp = report.stamp if report else now + (controller.clock or 0.0)
        start = self._arrival(now) if self.stamp is None else self.stamp
        self.commands = Progress(way, start, _COMMAND_MEMORY) if report else None

    def see_report(self, report: Report, now: float) -> None:
        """Take what the controller has said, at the moment that it is heard."""
        if self.commands:
            self.report = report
            self._reported = now
            self._offsets.append(report.stamp - now)

    def locate(self, q: Floats, now: float, max_stray: float) -> None:
        """Find the latest report on the way, and the posture that the arm had at `now`.

        Whichever is more than `max_stray` radians off it stays where it was.
        """
        arm = self.arm
        commands = self.commands
        report = self.report
        if commands and report:
            commands.update(report.reference, report.stamp, self.rate, max_stray)
        arm.update(q, now, self.rate, max_stray)
        # The lag is taken early on. Later, it cannot be told from an error in the rate.
        if arm.rate and arm.history and arm.time - self._moves_off < _LAG_WITHIN * arm.rate:
            self._lag = min(max(arm.seen - self._sent - arm.time / arm.rate, 0.0), MAX_LAG)

    @property
    def reporting(self) -> bool:
        """Whether the controller's reports are up to date."""
        return self.report is not None and self.now - self._reported < _FRESH

    @property
    def scaling(self) -> float | None:
        """The speed scaling, where the controller has told it."""
        return self.report.scaling if self.report else None

    @property
    def rate(self) -> float:
        """Seconds of the motion that the controller plays in one second."""
        if self.commands is None:
            rate = 1.0 if self.arm.rate is None else self.arm.rate
            trailing = self.arm.seen - self._sent - self.arm.time
            on_time = abs(rate - 1) < _ARM_RATE_ERROR and -DELAY < trailing < MAX_LAG
            return 1.0 if on_time else rate
        latest = [time for _, time in self.commands.history][-2:]
        if len(latest) == 2 and latest[1] - latest[0] < _STANDING:  # paused, or holding by itself
            return 0.0
        if self.scaling is not None:
            return self.scaling
        rate = 1.0 if self.commands.rate is None else self.commands.rate
        return 1.0 if abs(rate - 1) < _COMMAND_RATE_ERROR else rate

    @property
    def standing(self) -> bool:
        """Whether the controller has ceased to play the motion."""
        lead = self.commands or self.arm
        waited = (lead.standstill - _FRESH) * self.rate
        return self.rate < _COMMAND_RATE_ERROR or waited > lead.planned_standstill(_NEAR)

    @property
    def located(self) -> bool:
        """Whether the controller's time is known: by news, or because it has run at full speed."""
        if self.commands is not None:
            return self.reporting or self.rate == 1
        return self.arm.rate is not None and (self.now - self.arm.seen < _FRESH or self.rate == 1)

    def time_on_arrival(self, sent: float) -> float:
        """The controller's time in the motion when it gets a message that is `sent` then."""
        if self.commands is not None:
            return self._time_at(self.commands, self._arrival(sent))
        if self.rate == 1:
            return sent - self._sent
        return self.arm.time + self.rate * (sent - self.arm.seen + self._lag)

    def handover(self, preparation: float) -> Handover:
        """For a trajectory that takes up to so many seconds to make.

        One that is stamped in the past starts by the controller's clock, and one without a stamp
        starts when it arrives. If it comes d seconds later than meant, the first is off by
        (1 - rate) d of the motion's time, and the second by rate × d. So only at full speed is the
        moment of no account; otherwise the message is aimed at the middle of a cycle. A controller
        that blends may take a past stamp for none, and so gets none.
        """
        rate = self.rate
        controller = self.controller
        commands = self.commands
        when = self.now + preparation
        if commands is None:
            time = self.time_on_arrival(when)
            since = self.time_on_arrival(self.now)
            stamp = self.stamp + since if self.stamp is not None and rate == 1 else None
        else:
            cycles = math.ceil((self._arrival(when) - commands.seen) / controller.cycle + 0.5)
            taken = commands.seen + cycles * controller.cycle
            when += taken - controller.cycle / 2 - self._arrival(when)
            time = self._time_at(commands, taken)
            since = max(0.0, time - (taken - commands.seen))
            stamp = taken - (time - since) if rate > 0.5 and not controller.blends else None
        since = time if stamp is None else since
        if stamp is not None and rate == 1:
            return Handover(since, time + DELAY, stamp, self.now, when + preparation)
        until = time + controller.cycle + rate * preparation
        return Handover(since, until, stamp, when, when + preparation / 10)

    def _arrival(self, sent: float) -> float:
        """On the controller's clock. Of its reports, the quickest shows that clock best."""
        return sent + max(self._offsets) + self.controller.round_trip

    def _time_at(self, commands: Progress, stamp: float) -> float:
        """A stamp may be late, but not early: so the furthest of the last few places counts."""
        rate = self.rate
        latest = [*commands.history][-3:] or [(commands.seen, commands.time)]
        time = max(time + rate * (stamp - seen) for seen, time in latest)
        if self.stamp is not None and rate == 1 and abs(stamp - self.stamp - time) < _STAMP_ERROR:
            return stamp - self.stamp
        ahead = self.controller.cycle * (1 - rate) if self.controller.late_reference else 0.0
        return max(0.0, time - ahead)
