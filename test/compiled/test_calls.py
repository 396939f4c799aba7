"""What a compiled entry takes, refuses and returns."""

import pickle
import sys
import threading

import numpy as np
import pytest

from jaeri_ik.compiled.jit import Entry, array_of, is_compiled

pytest.importorskip("numba")

PAIR = np.dtype((np.record, [("scale", float), ("shift", np.int64)]))
ROWS = np.arange(6.0).reshape(2, 3)


def mix(pairs, rows, count, offset, negated, sums_out):
    for row in range(len(rows)):
        sums_out[row] = pairs[0].scale * (rows[row, 0] + rows[row, -1]) + pairs[0].shift
    if count == 13:
        raise ValueError
    return count + rows.shape[1], -offset if negated else offset, negated


@pytest.fixture(scope="module")
def call():
    kernel = Entry(mix, (array_of(PAIR), ROWS, 0, 0.0, True, array_of(float)), True)()
    assert is_compiled(kernel)
    usual = {"pairs": np.array([(2.0, 1)], PAIR), "rows": ROWS, "count": 1, "offset": 0.5}
    usual |= {"negated": False, "sums_out": np.zeros(2)}
    return lambda **changes: kernel(*(usual | changes).values())


def test_numbers_of_any_kind_go_in_and_come_back(call):
    assert call() == (4, 0.5, False)
    assert call(count=-1, offset=-1.0, negated=True) == (2, 1.0, True)
    assert call(count=np.int32(7), offset=3, negated=np.True_) == (10, -3.0, True)
    assert call(count=2**40, offset=np.float32(0.25)) == (2**40 + 3, 0.25, False)


def test_an_array_may_be_unpickled_or_of_a_subclass(call):
    pairs, rows = pickle.loads(pickle.dumps((np.array([(3.0, -1)], PAIR), ROWS)))
    sums = np.zeros(2)
    references = sys.getrefcount(rows), sys.getrefcount(rows.dtype)
    call(pairs=pairs.view(np.recarray), rows=rows, sums_out=sums)
    assert sums.tolist() == [5.0, 23.0]
    assert references == (sys.getrefcount(rows), sys.getrefcount(rows.dtype))


@pytest.mark.parametrize(
    "change",
    [
        {"rows": ROWS.tolist()},
        {"rows": None},
        {"rows": ROWS.astype(np.float32)},
        {"rows": ROWS.astype(np.int64)},
        {"rows": ROWS.astype(">f8")},
        {"rows": ROWS[0]},
        {"rows": ROWS[None]},
        {"rows": ROWS[:, ::2]},
        {"rows": np.asfortranarray(ROWS)},
        {"pairs": np.zeros(1, [("shift", np.int64), ("scale", float)])},
        {"sums_out": np.frombuffer(bytes(16))},
        {"count": 1.5},
        {"count": 2**70},
        {"offset": "1"},
        {"one too many": 0},
    ],
)
def test_anything_else_is_refused(call, change):
    with pytest.raises(TypeError, match="mix takes no such argument"):
        call(**change)


def test_an_error_in_a_kernel_is_raised(call):
    with pytest.raises(RuntimeError, match="mix failed"):
        call(count=13)


def sees_a_change(flags, copies_out, turns):
    for turn in range(turns):
        copies_out[turn % 2] = np.sin(flags[turn % 2] + turn)
        flags[1] = 1.0
        if flags[0]:
            return 1
    return 0


def test_other_threads_run_meanwhile():
    flags = np.zeros(2)
    kernel = Entry(sees_a_change, (flags, flags, 0), nogil=True)()

    def answer():
        while not flags[1]:
            pass
        flags[0] = 1.0

    threading.Thread(target=answer, daemon=True).start()
    assert kernel(flags, np.zeros(2), 10**9) == 1
