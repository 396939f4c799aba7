"""What the node says of its own state, on /diagnostics and in the log."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible
from rclpy.subscription import Subscription

from jaeri_ik.api import Scene, Solver
from jaeri_ik.ros.spinning.compilation import Compilation
from jaeri_ik.ros.state.answers import Answers


def describe(solver: Solver) -> str:
    """One line on the arm and how it is solved."""
    arm = solver.arm
    chain = f"arm '{arm.name}' from {arm.base} to {arm.tip}"
    return f"{chain}; family: {solver.family}; method: {solver.method}; {_checks(solver.scene)}"


def _checks(scene: Scene | None) -> str:
    if scene is None:
        return "no collision checks"
    if not scene.links:
        return "no collision checks, for want of <collision> shapes"
    return f"collision checks on {len(scene.links)} links and {len(scene.obstacles)} obstacles"


def unheard(node: Node, subscription: Subscription) -> str:
    """Why a publisher cannot reach a subscription; empty if all can.

    An executor that waited for rclpy's own event of this would wake for every message too.
    """
    topic = subscription.topic_name
    for publisher in node.get_publishers_info_by_topic(topic):
        verdict, reason = qos_check_compatible(publisher.qos_profile, subscription.qos_profile)
        if verdict == QoSCompatibility.ERROR:
            remedy = f"Change it, or set qos_overrides.{topic}.subscription.reliability"
            return f"{topic} has a publisher of incompatible QoS ({reason.strip(';')}). {remedy}"
    return ""


def diagnose(name: str, answers: Answers, rejected: str, unheard: str) -> DiagnosticStatus:
    """The present state.

    `rejected` says why the latest robot_description was not taken, and `unheard` why a controller
    that the node was connected to would miss a trajectory.
    """
    solver = answers.solver
    values = answers.poses.summary("pose") | answers.paths.summary("path")
    status = DiagnosticStatus(name=name, level=DiagnosticStatus.WARN)
    if solver is None:
        status.message = rejected or "waiting for robot_description"
        status.level = DiagnosticStatus.ERROR if rejected else DiagnosticStatus.WARN
    else:
        arm = solver.arm
        facts = {"arm": arm.name, "reach (m)": f"{arm.reach:.4g}", "family": solver.family}
        doubt = answers.states.state(arm.joint_names).doubt(
            arm.joint_names, answers.settings.state_timeout
        )
        values = facts | {"method": solver.method, "posture": doubt or "known"} | values
        status.hardware_id = arm.name
        problems = [f"still serving the previous arm: {rejected}" if rejected else "", unheard]
        problems += [f"obstacle '{name}': {why}" for name, why in answers.unplaced.items()]
        status.message = "; ".join(filter(None, problems)) or describe(solver)
        status.level = DiagnosticStatus.WARN if any(problems) else DiagnosticStatus.OK
    status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
    return status


def add_stream(status: DiagnosticStatus, answers: Answers, state: str, problem: str) -> None:
    """Say what the stream does, and warn of its `problem`."""
    values = {"stream": state}
    if answers.settings.max_step:
        values |= answers.steps.summary("step")
    status.values += [KeyValue(key=key, value=value) for key, value in values.items()]
    if problem and status.level == DiagnosticStatus.OK:
        status.level, status.message = DiagnosticStatus.WARN, problem


def add_kernels(status: DiagnosticStatus, compilation: Compilation) -> None:
    """Say whether the kernels are compiled. Answers are right either way, so the level stays."""
    status.values.append(KeyValue(key="kernels", value=compilation.state))
    if compilation.running:
        status.message += "; compiling the kernels, so answers are slower for now"
