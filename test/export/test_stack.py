"""The library solves on a thread of 128 kB. On a smaller one, it can only fault at the guard."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from jaeri_ik.export import export
from jaeri_ik.testing import arms

ARMS = {name: arms.named(name) for name in (*arms.NAMES, "random", *arms.OTHER_NAMES)}
ARMS["calibrated ur5"] = arms.disturbed(ARMS["ur5"], 1e-4)
ARMS["calibrated panda"] = arms.disturbed(ARMS["panda"], 1e-2)  # whose core has no closed form
ARMS["locked iiwa"] = ARMS["iiwa"].with_locked({"joint4": 1.0})
ARMS["long rail"] = ARMS["ur5_on_rail"].with_limits([(-50, 50), *ARMS["ur5"].limits])


def on_stacks(folder, arm, count, sizes):
    """For each size in kB: how the calls ended, the bytes used, and those spoilt beyond."""
    source, program = Path(__file__).with_name("small_stack.c"), folder / "small_stack"
    export(arm, folder)
    flags = ["-Wall", "-Wextra", "-Werror", "-pthread", f"-Wl,-rpath,{folder}"]
    command = ["cc", *flags, source, "-I", folder, "-L", folder, "-ljaeri_ik", "-o", program]
    subprocess.run(command, check=True)
    random = arm.random_postures(count)
    singular = np.round(random / (np.pi / 2)) * (np.pi / 2)
    q = np.vstack([random, singular, singular + 1e-6, 0 * random[0]])
    q = np.clip(q, arm.limits[:, 0] + 1e-3, arm.limits[:, 1] - 1e-3)  # well within the limits
    asked = np.hstack([arm.fk(q).reshape(-1, 16), arm.random_postures(len(q), 1)]).tobytes()
    printed = subprocess.check_output([program, *map(str, sizes)], input=asked).decode()
    lines = map(str.split, printed.splitlines())
    return [(ending, int(used), int(spoilt)) for ending, used, spoilt in lines]


@pytest.mark.parametrize("name", ARMS)
def test_every_arm_solves_on_128_kb_and_leaves_40_to_its_caller(name, tmp_path):
    arm = ARMS[name]
    ((ending, used, spoilt),) = on_stacks(tmp_path, arm, 30 if name in arms.NAMES else 5, [128])
    assert (ending, spoilt) == ("solved", 0)
    assert used < 88 * 1024


@pytest.mark.parametrize("name", ["jaeri", "ur5", "gofa", "panda", "ur5_on_rail", "widowx"])
def test_a_stack_that_is_too_small_ends_at_its_guard_page(name, tmp_path):
    runs = on_stacks(tmp_path, ARMS[name], 1, range(8, 100, 4))
    assert {(ending, spoilt) for ending, _, spoilt in runs} == {("guard", 0), ("solved", 0)}
