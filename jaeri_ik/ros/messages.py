"""Converts between ROS messages and arrays."""

from array import array
from typing import Any

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from jaeri_ik import poses
from jaeri_ik.poses import Floats


def to_matrix(position: Any, orientation: Quaternion) -> Floats:
    """The pose of a point or vector and a quaternion. Raises InputError, naming the field."""
    p, q = position, orientation
    return poses.from_quaternion((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


def to_point(position: Floats) -> Point:
    """A message from three numbers."""
    x, y, z = position.tolist()
    return Point(x=x, y=y, z=z)


def to_pose(matrix: Floats) -> Pose:
    """A message from a 4 x 4 pose."""
    x, y, z, w = poses.to_quaternion(matrix).tolist()
    return Pose(position=to_point(matrix[:3, 3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def to_target(matrix: Floats, frame: str = "") -> PoseStamped:
    """A target without a stamp."""
    return PoseStamped(header=Header(frame_id=frame), pose=to_pose(matrix))


def to_path(matrices: Floats, frame: str = "") -> Path:
    """A path without stamps."""
    return Path(header=Header(frame_id=frame), poses=[to_target(pose) for pose in matrices])


def nanoseconds(stamp: Any) -> int:
    """Of a Time or Duration message."""
    return stamp.sec * 10**9 + stamp.nanosec


def sendable(text: str) -> str:
    """Messages and the log take only UTF-8, which a file's name need not be."""
    return text.encode(errors="backslashreplace").decode()


def to_states(names: list[str], q: Floats, header: Header) -> list[JointState]:
    """A JointState for each of (n, joints) postures."""
    return [JointState(header=header, name=names, position=array("d", row)) for row in q.tolist()]


def to_trajectory(names: list[str], times: Floats, q: Floats, slopes: Floats) -> JointTrajectory:
    """With a zero stamp, which a controller reads as now."""
    points = []
    for time, row, velocities in zip(times.tolist(), q.tolist(), slopes.tolist(), strict=True):
        seconds, rest = divmod(round(time * 1e9), 10**9)
        after = Duration(sec=seconds, nanosec=rest)
        points.append(
            JointTrajectoryPoint(positions=row, velocities=velocities, time_from_start=after)
        )
    return JointTrajectory(joint_names=names, points=points)
