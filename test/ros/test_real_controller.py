"""Paths, stops and the stream on the real controllers, with ros2_control's mock hardware."""

import contextlib
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from controller_model import accelerations
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.action import FollowPath
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from jaeri_ik import Arm
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import nanoseconds, to_path, to_target

WHY = "ros2_control is not installed; it comes with ROS 2, not PyPI"
manager = pytest.importorskip("controller_manager_msgs.srv", reason=WHY)
control = pytest.importorskip("control_msgs.msg", reason=WHY)
D = [0, -1.3, 1.6, -1.87, -1.57, 0]
ROUTES = {
    "action": ("-p", "controller:=arm"),
    "topic": ("-r", "~/joint_trajectory:=arm/joint_trajectory"),
}
Result = FollowPath.Result
TRAJECTORIES = "joint_trajectory_controller/JointTrajectoryController"
FORWARD = "forward_command_controller/ForwardCommandController"


def description(urdf, names):
    joints = "".join(
        f'''<joint name="{name}"><command_interface name="position"/>
        <state_interface name="position"><param name="initial_value">{q}</param></state_interface>
        </joint>'''
        for name, q in zip(names, D, strict=True)
    )
    hardware = "<hardware><plugin>mock_components/GenericSystem</plugin></hardware>"
    system = f'<ros2_control name="mock" type="system">{hardware}{joints}</ros2_control>'
    return urdf.replace("</robot>", f"{system}</robot>")


@contextlib.contextmanager
def ros2_control(session, urdf, names, folder, kind=TRAJECTORIES, rate=100):
    from ament_index_python import get_package_prefix

    kinds = {
        "arm": {"type": kind},
        "states": {"type": "joint_state_broadcaster/JointStateBroadcaster"},
    }
    own = {"joints": names, "command_interfaces": ["position"], "state_interfaces": ["position"]}
    own = {"joints": names, "interface_name": "position"} if kind == FORWARD else own
    values = {"controller_manager": {"update_rate": rate, **kinds}, "arm": own}
    file = folder / "controllers.yaml"
    file.write_text(yaml.dump({f"/**/{k}": {"ros__parameters": v} for k, v in values.items()}))
    program = get_package_prefix("controller_manager") + "/lib/controller_manager/ros2_control_node"
    remaps = ("-r", f"__ns:={session.namespace}", "-r", "~/robot_description:=robot_description")
    described = session.node.create_publisher(String, "robot_description", LATCHED)
    described.publish(String(data=description(urdf, names)))
    with subprocess.Popen([program, "--ros-args", *remaps, "--params-file", file]) as process:
        try:
            for name in kinds:
                assert session.call(
                    manager.LoadController, "controller_manager/load_controller", name=name
                ).ok
                service = "controller_manager/configure_controller"
                assert session.call(manager.ConfigureController, service, name=name).ok
            switch(session, activate_controllers=list(kinds))
            yield
        finally:
            process.kill()


def switch(session, **which):
    service = "controller_manager/switch_controller"
    assert session.call(manager.SwitchController, service, strictness=2, **which).ok


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("event", ["none", "cancel", "scaled", "silence", "SIGHUP", "SIGKILL"])
def test_the_commands_keep_the_line_and_the_limit(root, tmp_path, route, event):
    if event == "scaled" and not hasattr(control, "SpeedScalingFactor"):
        pytest.skip("this distribution's controller has no speed scaling")
    file = root / "examples/ur5.urdf"
    arm = Arm.from_urdf(file)
    start, scaling = arm.fk(D), 0.4 if event == "scaled" else 1.0
    with (
        Session("-p", f"arm_file:={file}", *ROUTES[route]) as session,
        ros2_control(session, file.read_text(), arm.joint_names, tmp_path),
    ):
        states = session.collect(control.JointTrajectoryControllerState, "arm/controller_state")
        if event == "scaled":
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            slider = session.publisher(
                control.SpeedScalingFactor, "arm/speed_scaling_input", latched
            )
            slider.publish(control.SpeedScalingFactor(factor=scaling))
        client = ActionClient(session.node, FollowPath, "jaeri_ik/follow_path")
        session.ready().wait_for(lambda: client.server_is_ready() and len(states) > 100)
        path = to_path(np.array([start, from_rpy((0, 0.35, 0)) @ start]))

        def send(**fields):
            goal = FollowPath.Goal(path=path, tool_speed=0.1, **fields)
            return session.wait_for(client.send_goal_async(goal).result)

        def can_plan():  # once the node has found joint_states
            planned = send(plan_only=True).get_result_async()
            return session.wait_for(planned.result).result.status == Result.OK

        session.wait_for(can_plan)
        handle = send()
        result = handle.get_result_async()
        session.wait_for(lambda: arm.fk(states[-1].output.positions)[1, 3] > start[1, 3] + 0.09)
        if event.startswith("SIG"):
            process, session.process = session.process, None
            process.send_signal(getattr(signal, event))
            session.wait_for(lambda: process.poll() is not None)
        else:
            if event == "silence":
                switch(session, deactivate_controllers=["states"])
            elif event != "none":
                handle.cancel_goal_async()
            expected = {"none": Result.OK, "silence": Result.STATE_LOST}.get(event, Result.CANCELED)
            assert session.wait_for(result.result).result.status == expected
        settled = time.monotonic() + 1.5
        session.wait_for(lambda: time.monotonic() > settled)

    times = np.array([nanoseconds(state.header.stamp) for state in states])
    commands = np.array([state.output.positions for state in states])
    way = (arm.fk(commands) - start)[:, :3, 3]
    assert np.abs(way[:, [0, 2]]).max() < 5e-4
    assert np.diff(way[:, 1]).min() > -1e-6
    assert way[-1, 1] == pytest.approx(0.35) if event == "none" else way[-1, 1] < 0.25
    assert np.array_equal(commands[-1], commands[-20])
    assert np.abs(accelerations((times - times[0]) * 1e-9, commands, every=5)).max() <= 2
    if event == "scaled":  # the ramp has put it back
        assert states[-1].speed_scaling_factor == scaling


def test_the_relay_in_the_docs_takes_the_stream_to_a_forward_controller(root, tmp_path):
    file = root / "examples/ur5.urdf"
    arm = Arm.from_urdf(file)
    blocks = re.findall(r"```py\n(.*?)```", (root / "docs/ros.md").read_text(), re.DOTALL)
    (script,) = (block for block in blocks if "relay" in block)
    parameters = (f"arm_file:={file}", "max_step:=0.05", "stream_rate:=500")
    with (
        Session(*(word for value in parameters for word in ("-p", value))) as session,
        Session(
            *("-r", "forward_position_controller/commands:=arm/commands"),
            command=(sys.executable, "-c", script),
            namespace=session.namespace,
        ),
        ros2_control(session, file.read_text(), arm.joint_names, tmp_path, FORWARD, 500),
    ):
        states = session.collect(JointState, "joint_states", 10)
        targets = session.publisher(PoseStamped, "jaeri_ik/target_pose")
        session.wait_for(lambda: states and session.node.count_publishers("arm/commands"))
        pose = arm.fk(D)
        session.node.create_timer(0.05, lambda: targets.publish(to_target(pose)))

        def measured(state):
            return [state.position[state.name.index(name)] for name in arm.joint_names]

        def arrived():
            return np.abs(arm.fk(measured(states[-1])) - pose).max() < 1e-6

        pose = from_rpy((0, 0.3, 0)) @ pose
        session.wait_for(arrived)
        switch(session, deactivate_controllers=["arm"])
        pose = arm.fk(D)
        session.wait_for(lambda: "the arm does not follow" in session.log)
        switch(session, activate_controllers=["arm"])
        session.wait_for(arrived)
    moves = np.abs(np.diff(list(map(measured, states)), axis=0)).max(axis=1)
    in_one_cycle = np.diff([nanoseconds(state.header.stamp) for state in states]) < 3e6
    assert np.median(moves[in_one_cycle & (moves > 0)]) < 0.005
