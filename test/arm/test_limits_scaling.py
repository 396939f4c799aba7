import pytest

from jaeri_ik import FileError
from jaeri_ik.arm.limits_file import scaling


def limits(save, entries, wrapper="{%s}"):
    return save(wrapper % f"{entries}, joint_limits: {{j1: {{}}}}", "limits.yaml")


@pytest.mark.parametrize(
    "wrapper", ["{%s}", "/**: {ros__parameters: {robot_description_planning: {%s}}}"]
)
def test_both_factors_are_read(save, wrapper):
    both = "default_velocity_scaling_factor: 0.1, default_acceleration_scaling_factor: 1"
    expected = {"velocity_scaling": 0.1, "acceleration_scaling": 1.0}
    assert scaling(limits(save, both, wrapper)) == expected


def test_zero_is_no_factor(save, logged):
    assert scaling(limits(save, "default_velocity_scaling_factor: 0")) == {}
    assert "no scaling" in logged.text


@pytest.mark.parametrize("text", ["-0.1", "10", "10%", ".nan"])
def test_a_bad_factor_is_refused(save, text):
    with pytest.raises(FileError, match="line 1: default_velocity_scaling_factor"):
        scaling(limits(save, f"default_velocity_scaling_factor: {text}"))
