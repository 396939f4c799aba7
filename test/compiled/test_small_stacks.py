"""Python's kernels on a thread with a small stack, which ends in one guard page.

These calls spend their stack in the kernels. NumPy's own large frames are not probed.
"""

import json
import signal
import subprocess
import sys

import pytest

pytest.importorskip("numba")

# For each size in kB, a child makes the calls on such a stack, with painted memory beyond it.
PROGRAM = """
import ctypes, json, mmap, os, resource, sys
import numpy as np
from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.testing import arms

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
jaeri, gofa, panda = map(arms.named, ("jaeri", "gofa", "panda"))
q = np.array([0.1, 0.2, 1.3, 0.4, 0.5, 0.6])
careful = Solver(jaeri, scene=Scene(jaeri).with_sphere("ball", 0.1, (0, -0.12, 1.2)))
solve, *arguments = {
    "singular": (Solver(gofa).solve, gofa.fk(np.zeros(6))),
    "seven joints": (Solver(panda).solve, panda.fk(panda.random_postures(1)[0])),
    "in a scene": (careful.solve, jaeri.fk(q)),
    "a step": (lambda *given: careful.nearest(jaeri.fk(careful.step(*given).q)), jaeri.fk(-q), q),
}[sys.argv[1]]
solve(*arguments)  # which loads the kernels

MEMORY, PAINT, libc, runs = 1 << 20, 0xA5, ctypes.CDLL(None), {}
memory = mmap.mmap(-1, MEMORY)
painted = np.frombuffer(memory, np.uint8)
start = painted.ctypes.data
work = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: os._exit(solve(*arguments).status != 1))
for size in range(8, 132, 4):
    painted[:] = PAINT
    guard = (MEMORY - 1024 * size) // mmap.PAGESIZE * mmap.PAGESIZE - mmap.PAGESIZE
    if os.fork() == 0:
        thread, attributes = ctypes.c_ulong(), ctypes.create_string_buffer(128)
        libc.mprotect(ctypes.c_void_p(start + guard), ctypes.c_size_t(mmap.PAGESIZE), 0)
        libc.pthread_attr_init(attributes)
        libc.pthread_attr_setstack(attributes, ctypes.c_void_p(start), ctypes.c_size_t(MEMORY))
        libc.pthread_create(ctypes.byref(thread), attributes, work, None)
        libc.pthread_join(thread, None)
        os._exit(2)
    runs[size] = os.waitstatus_to_exitcode(os.wait()[1]), int((painted[:guard] != PAINT).sum())
print(json.dumps(runs))
"""


@pytest.mark.parametrize("task", ["singular", "seven joints", "in a scene", "a step"])
def test_it_solves_on_128_kb_and_spoils_nothing_on_less(root, task):
    runs = json.loads(subprocess.check_output([sys.executable, "-c", PROGRAM, task], cwd=root))
    assert runs["128"] == [0, 0]
    assert set(map(tuple, runs.values())) == {(0, 0), (-signal.SIGSEGV, 0)}, runs
