"""The executable ik_demo_target: a handle to drag in RViz, or a sample of the report played."""

import contextlib
import itertools
import sys
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl

from jaeri_ik.arm import Arm
from jaeri_ik.errors import InputError, JaeriIkError
from jaeri_ik.poses import Floats, from_rpy
from jaeri_ik.ros.launching.options import ARM_ARGUMENTS
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.serving.settings import Settings
from jaeri_ik.samples import SAMPLES

_PERIOD = 0.1  # seconds between targets


def first_pose(arm: Arm) -> Floats:
    """The pose of a bent posture within the limits."""
    return arm.fk(
        np.clip(np.resize([0.3, 0.4, 1.2, 0.5, -0.6, 0.3], len(arm.joints)), *arm.limits.T)
    )


def six_axis_handle(arm: Arm) -> InteractiveMarker:
    """Arrows along, and rings around, each axis of the target."""
    handle = InteractiveMarker(name="target", scale=0.12 * arm.reach, pose=to_pose(first_pose(arm)))
    handle.header.frame_id = arm.base
    modes = {
        "move": InteractiveMarkerControl.MOVE_AXIS,
        "turn": InteractiveMarkerControl.ROTATE_AXIS,
    }
    for axis, rpy in (("x", (0, 0, 0)), ("y", (0, 0, np.pi / 2)), ("z", (0, -np.pi / 2, 0))):
        along = to_pose(from_rpy(rpy=rpy)).orientation  # a control acts on its own x axis
        for verb, mode in modes.items():
            handle.controls.append(
                InteractiveMarkerControl(
                    name=f"{verb}_{axis}", interaction_mode=mode, orientation=along
                )
            )
    return handle


class DemoTarget(Node):
    """Publishes targets for the node jaeri_ik of the same namespace."""

    def __init__(self) -> None:
        super().__init__("demo_target")

        def declare(name: str, default: Any = "", text: str = "As for ik_node") -> Any:
            descriptor = ParameterDescriptor(description=text)
            return self.declare_parameter(name, default, descriptor).value

        settings = Settings(**{name: declare(name) for name in ("arm_file", *ARM_ARGUMENTS)})
        sample = declare("sample", 0, "The report's sample to play, 1 to 3; 0 for a handle to drag")
        if sample not in (0, *SAMPLES):
            raise InputError(f"sample must be 0, 1, 2 or 3, not {sample}")
        arm = settings.with_tool(settings.first_arm() or Arm.jaeri())
        self._targets = self.create_publisher(PoseStamped, "jaeri_ik/target_pose", 10)
        self._paths = self.create_publisher(Path, "jaeri_ik/target_path", 10)
        poses = SAMPLES[sample].poses if sample else first_pose(arm)[None]
        self._unsent_path = to_path(poses) if sample else None
        self._script = itertools.cycle([to_target(pose) for pose in (*poses, *poses[::-1])])
        # Repeating even a still target keeps the robot's transforms fresh for a late RViz.
        self.create_timer(_PERIOD, self._play)
        if not sample:
            from interactive_markers import InteractiveMarkerServer

            self._server = InteractiveMarkerServer(self, "target_handle")
            self._server.insert(six_axis_handle(arm), feedback_callback=self._on_drag)
            self._server.applyChanges()

    def _on_drag(self, feedback: Any) -> None:
        target = PoseStamped(pose=feedback.pose)
        target.header.frame_id = feedback.header.frame_id
        self._script = itertools.cycle([target])
        self._targets.publish(target)

    def _play(self) -> None:
        if self._targets.get_subscription_count():
            self._targets.publish(next(self._script))
        if self._unsent_path and self._paths.get_subscription_count():
            self._paths.publish(self._unsent_path)
            self._unsent_path = None


def main() -> int:
    """Run until interrupted."""
    rclpy.init()
    try:
        with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
            rclpy.spin(DemoTarget())
    except (JaeriIkError, ImportError) as error:
        print(f"ik_demo_target: error: {error}", file=sys.stderr)
        return 1
    except RuntimeError:  # a signal may shut the context down in the middle of a callback
        if rclpy.ok():
            raise
    finally:
        rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
