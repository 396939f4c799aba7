"""What joint_trajectory_controller's parameters say of how it runs a trajectory."""

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.controller import Controller
from jaeri_ik.ros.moving.route import Route

_PATIENCE = 1.0  # seconds for a reply
_TRIES = 3  # a new client's first reply can get lost
_JOINS_COMMAND = ("interpolate_from_desired_state", "open_loop_control")  # the latter in Humble
_UR_SCALING = "speed_scaling_interface_name"  # of UR's scaled controller
_NAMES = {
    "interpolation_method",
    "update_rate",
    "state_publish_rate",  # only in Humble
    "speed_scaling.state_interface",
    "allow_trajectory_replacement",
    _UR_SCALING,
    *_JOINS_COMMAND,
}


class ControllerParameters:
    """`wait` must let the node's callbacks run for a moment."""

    def __init__(self, node: Node, route: Route, wait: Callable[[], Any]) -> None:
        self._node = node
        self._route = route
        self._wait = wait
        self._lister = node.create_client(ListParameters, f"{route.controller}/list_parameters")
        self._getter = node.create_client(GetParameters, f"{route.controller}/get_parameters")

    def exist(self) -> bool:
        """Whether the controller has been seen to have parameters."""
        return not self._route.own and self._lister.service_is_ready()

    def read(self, expected: bool = False) -> Controller:
        """Raises TrajectoryError if the controller hangs, or would step from point to point.

        Parameters that are `expected`, or whose controller shows its state, are waited for.
        """
        route = self._route
        values = {}
        round_trips = []
        expected = expected or route.shows_state(self._node)
        end = time.monotonic() + _TRIES * _PATIENCE
        while expected and not self.exist() and time.monotonic() < end:
            self._wait()
        if self.exist():
            names = self._call(self._lister, ListParameters.Request()).result.names
            for name in set(names) & _NAMES:  # one by one, to time the round trip
                sent = time.monotonic()
                reply = self._call(self._getter, GetParameters.Request(names=[name]))
                round_trips.append(time.monotonic() - sent)
                values[name] = next(map(_value, reply.values), None)
        if values.get("interpolation_method") == "none":
            raise TrajectoryError(
                f"{route.controller} has interpolation_method: none, and would step from point to "
                "point; set it to splines"
            )
        # Where this names an interface, the hardware sets the speed scaling.
        source = values.get("speed_scaling.state_interface")
        rate = values.get("update_rate")
        if _UR_SCALING in values and not source:  # it scales by a factor that it keeps to itself
            source = None
        return Controller(
            name=route.controller if values else route.name,
            cycle=1 / rate if rate else Controller.cycle,
            round_trip=min(round_trips, default=0.0),
            tells_scaling=source is not None,
            takes_scaling=source == "",
            joins_command=any(map(values.get, _JOINS_COMMAND)),
            blends=bool(values.get("allow_trajectory_replacement")),
            late_reference=_UR_SCALING in values and "state_publish_rate" in values,
        )

    def _call(self, client: Any, request: Any) -> Any:
        for _ in range(_TRIES):
            reply = client.call_async(request)
            end = time.monotonic() + _PATIENCE
            while not reply.done() and time.monotonic() < end:
                self._wait()
            if reply.done():
                return reply.result()
        raise TrajectoryError(f"{self._route.controller} does not answer when asked for parameters")


def _value(value: Any) -> Any:
    fields = {
        Parameter.Type.BOOL: value.bool_value,
        Parameter.Type.INTEGER: value.integer_value,
        Parameter.Type.STRING: value.string_value,
    }
    return fields.get(Parameter.Type(value.type))
