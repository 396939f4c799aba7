"""The executable ik_rviz: waits until the node has an arm, and opens RViz with a view of it."""

import argparse
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from jaeri_ik.errors import FileError, JaeriIkError
from jaeri_ik.resources import find_resource

_PATIENCE = 5.0  # seconds to wait for joint_states, without which RViz starts in error
_ASK_AGAIN = 2.0  # seconds, at first. A reply can be lost while DDS is still connecting
_TOPICS = {"Solutions": "markers", "Obstacles": "obstacles", "Plan": "plan"}


def fitted(view: dict[str, Any], node: str, handle: str, sample: bool = False) -> dict[str, Any]:
    """config/demo.rviz for a node's full name and the answer of its service ~/get_view."""
    if (file := find_resource("config/demo.rviz")) is None:
        raise FileError("config/demo.rviz is not installed")
    config = yaml.safe_load(file.read_text("utf-8"))
    manager = config["Visualization Manager"]
    camera = view["camera"]
    displays = {display["Name"]: display for display in manager["Displays"]}
    manager["Global Options"]["Fixed Frame"] = view["frame"]
    displays["Grid"]["Cell Size"] = cell = float(f"{view['size'] / 5:.1g}")
    x, y = (cell * round(value / cell) for value in camera["focus"][:2])
    displays["Grid"]["Offset"] = {"X": x, "Y": y, "Z": -0.01 * cell}  # or it speckles on a floor
    displays["Robot"]["Description Topic"]["Value"] = f"{node}/robot_model"
    for name, topic in _TOPICS.items():
        displays[name]["Topic"]["Value"] = f"{node}/{topic}"
    displays["Target"]["Interactive Markers Namespace"] = handle
    displays["Target"]["Enabled"] = displays["Plan"]["Enabled"] = not sample
    manager["Views"]["Current"] |= {
        "Focal Point": dict(zip("XYZ", camera["focus"], strict=True)),
        "Distance": camera["distance"],
        "Near Clip Distance": camera["distance"] / 50,
        "Pitch": camera["pitch"],
        "Yaw": camera["yaw"],
    }
    return config


def _views(node: Any, name: str) -> Iterator[dict[str, Any]]:
    """The answers of a node's ~/get_view, for as long as they are wanted."""
    import rclpy
    from std_srvs.srv import Trigger

    client = node.create_client(Trigger, f"{name}/get_view")
    timeout = _ASK_AGAIN
    remark = time.monotonic() + _PATIENCE
    while True:
        if client.service_is_ready():
            reply = client.call_async(Trigger.Request())
            rclpy.spin_until_future_complete(node, reply, timeout_sec=timeout)
            if not reply.done():
                timeout *= 2
            elif reply.result().success:
                remark = math.inf
                yield json.loads(reply.result().message)
        if time.monotonic() > remark:
            print(f"RViz opens when {name} has an arm", flush=True)
            remark = math.inf
        time.sleep(0.2)


def _configuration(arguments: argparse.Namespace, ros_arguments: list[str]) -> dict[str, Any]:
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("ik_rviz", start_parameter_services=False)
    name = node.resolve_topic_name(arguments.node)
    deadline = math.inf
    for view in _views(node, name):
        deadline = min(deadline, time.monotonic() + _PATIENCE)
        whole = view["has_posture"] and (view["has_path"] or not arguments.sample)
        if whole or time.monotonic() > deadline:
            break
    if not view["has_posture"]:
        print(
            "No joint_states, so no robot is shown. Without a driver, use demo.launch.py",
            flush=True,
        )
    handle = node.resolve_topic_name(arguments.handle or f"{name}/handle")
    node.destroy_node()
    rclpy.shutdown()
    return fitted(view, name, handle, arguments.sample)


def _rviz() -> str:
    from ament_index_python import get_packages_with_prefixes

    if (prefix := get_packages_with_prefixes().get("rviz2")) is None:
        raise FileError("the package rviz2 is not installed")
    return os.path.join(prefix, "lib", "rviz2", "rviz2")


def main() -> int:
    """It becomes RViz. Further arguments go to that; a launch file's begin with RViz's own name."""
    parser = argparse.ArgumentParser("ik_rviz", description=__doc__, allow_abbrev=False)
    parser.add_argument("--node", default="jaeri_ik", help="the node's name")
    parser.add_argument("--handle", help="the handle's namespace, if it is not the node's own")
    parser.add_argument("--sample", action="store_true", help="look at a path, with no handle")
    arguments, rest = parser.parse_known_args()
    try:
        program = rest.pop(0) if rest and not rest[0].startswith("-") else _rviz()
        config = _configuration(arguments, rest)
        file = Path(tempfile.mkdtemp(prefix="jaeri_ik_"), "jaeri_ik.rviz")
        file.write_text(yaml.safe_dump(config, sort_keys=False))
        os.execv(program, [program, "-d", str(file), *rest])
    except KeyboardInterrupt:
        return 0
    except (JaeriIkError, ImportError, OSError, RuntimeError) as error:
        print(f"ik_rviz: error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
