"""A speed is applied or refused, wherever it is set."""

import pytest
import rclpy
from rclpy.parameter import Parameter

from jaeri_ik import InputError
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.parameters.declaration import NodeWithSettings

SLOW = "{ros__parameters: {velocity_scaling: 0.1}}"
SHARED = "/**: {ros__parameters: {velocity_scaling: 0.5}}\n"


@pytest.fixture
def start(save):
    """The parameters of /cell/arm, given these files and overrides."""
    context = rclpy.Context()
    rclpy.init(args=[], context=context)

    def parameters(*files, words=(), **values):
        words = ["--ros-args", *words]
        for index, text in enumerate(files):
            words += ["--params-file", str(save(text, f"{index}.yaml"))]
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        node = NodeWithSettings(
            "arm", namespace="cell", context=context, cli_args=words, parameter_overrides=overrides
        )
        try:
            settings = node.declare_settings()
            found = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
            assert vars(settings).items() <= found.items()
            return found | {"clock is simulated": node.get_clock().ros_time_is_active}
        finally:
            node.destroy_node()

    yield parameters
    context.try_shutdown()


@pytest.mark.parametrize(
    ("file", "scaling"),
    [
        *((f"{key}: {SLOW}", 0.1) for key in ("/**", "/cell/arm", "cell/arm", "/**/arm", "/*/arm")),
        (f"/cell: {{arm: {SLOW}}}", 0.1),
        (f"/**: {{arm: {SLOW}}}", 0.1),
        (f"{SHARED}/other/jaeri_ik: {SLOW}", 0.5),
        (f"{SHARED}jaeri_ik: {SLOW}", 0.1),
        (f"{SHARED}arm: {SLOW}", 0.1),
        (f"{SHARED}jaeri_ik: {SLOW.replace('0.1', '0.9')}", 0.5),
        (f"jaeri_ik: {SLOW}\n/cell/arm: {SLOW.replace('0.1', '0.7')}", 0.7),
        ("jaeri_ik: {ros__parameters: {velocity_scaling: 1.0, tool_speed: 0.0}}", 1.0),
        ("camera: {ros__parameters: {rate: 3, size: {x: [1, 2]}}}", 1.0),
    ],
)
def test_a_file_that_starts_the_node(start, file, scaling):
    assert start(file)["velocity_scaling"] == scaling


@pytest.mark.parametrize("key", ["jaeri_ik", "arm", "/cel/arm", "/*"])
@pytest.mark.parametrize(
    "entry",
    [
        *("velocity_scaling: 0.1", "default_acceleration: 1", "tool_speed: 2.0"),
        *("acceleration_scaling: 10%", "joint_limits_file: limits.yaml"),
    ],
)
def test_a_file_that_would_slow_the_node_but_misses_it_is_refused(start, key, entry):
    with pytest.raises(InputError, match=f"{entry.split(':')[0]}.*use the key '/cell/arm'"):
        start(SHARED, f"{key}:\n  ros__parameters:\n    {entry}")


def test_a_rule_that_misses_the_namespace_slows_the_node(start):
    assert start(words=["-p", "arm:tool_speed:=0.1"])["tool_speed"] == 0.1
    assert start(words=["-p", "belt:tool_speed:=0.1"])["tool_speed"] == 0.0


def test_the_executable_refuses_in_one_line(save):
    with Session("--params-file", str(save(f"jaeri_ik: {SLOW}", "slow.yaml"))) as session:
        assert session.process.wait(60) == 1
        (line,) = session.log.splitlines()
        assert f"use the key '{session.namespace}/jaeri_ik'" in line


def test_a_launch_argument_beats_every_file(start):
    launched = "/**: {ros__parameters: {launch.velocity_scaling: 0.3, launch.use_sim_time: true}}"
    own = "/cell/arm: {ros__parameters: {velocity_scaling: 0.9, use_sim_time: false}}"
    found = start(SHARED, own, f"jaeri_ik: {SLOW}", launched)
    assert found["velocity_scaling"] == 0.3
    assert found["use_sim_time"] is found["clock is simulated"] is True


@pytest.mark.parametrize(
    ("values", "velocity"),
    [({}, 0.1), ({"velocity_scaling": 1.0}, 1.0), ({"launch.velocity_scaling": 0.5}, 0.5)],
)
def test_the_limits_file_gives_the_scalings_that_are_not_set(start, save, capfd, values, velocity):
    factors = "default_velocity_scaling_factor: 0.1\ndefault_acceleration_scaling_factor: 0.2\n"
    file = str(save(factors + "joint_limits: {j1: {}}", "limits.yaml"))
    found = start(joint_limits_file=file, **values)
    assert (found["velocity_scaling"], found["acceleration_scaling"]) == (velocity, 0.2)
    assert f"acceleration_scaling is 0.2, from {file}" in capfd.readouterr().err
