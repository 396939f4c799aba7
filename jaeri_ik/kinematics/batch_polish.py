"""The method of `polish` for many postures, four at a time."""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.chain import Chain, advance, pose_error, turned
from jaeri_ik.kinematics.frames import ORIGIN, Z_AXIS, Frame, Vector, cross, dot, subtract, turn_of
from jaeri_ik.kinematics.polish import PROGRESS, damping_for, finished, motion_to
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT

# The Jacobian's columns and then the residual, each as six entries of four lanes.
Columns = Floats  # (_COLUMNS, _ENTRIES)
_RESIDUAL, _COLUMNS, _ENTRIES = JOINTS, JOINTS + 1, 6 * WIDTH
Lanes = Floats  # (n, WIDTH)
_ERROR, _MISS, _MOVED, _MEASURES = range(4)  # pose error, size of the residual, largest step
_ROW, _IDLE, _TAKEN, _LAST_MOVED, _STATES = range(5)  # what a lane keeps about its posture


@inline
def _write(column_out: Floats, linear: Vector, angular: Vector) -> None:
    for k in range(3):
        store(column_out, k * WIDTH, linear[k])
        store(column_out, (3 + k) * WIDTH, angular[k])


@inline
def _read(column: Floats, first: int) -> Vector:
    at = first * WIDTH
    return load(column, at), load(column, at + WIDTH), load(column, at + 2 * WIDTH)


@inline
def _least_squares(columns_inout: Columns, damping: Number, step_out: Lanes) -> None:
    """As `damped_step`."""
    products = scratch(JOINTS, _COLUMNS, WIDTH)
    for k in range(JOINTS):
        linear, angular = _read(columns_inout[k], 0), _read(columns_inout[k], 3)
        square = dot(linear, linear) + dot(angular, angular) + damping * damping
        weight, inverse = 1.0 / (square + damping * sqrt(square)), 1.0 / square
        for later in range(k + 1, _COLUMNS):
            v, w = _read(columns_inout[later], 0), _read(columns_inout[later], 3)
            product = dot(linear, v) + dot(angular, w)
            store(products[k, later], 0, product * inverse)
            along = product * weight
            for axis in range(3):
                store(columns_inout[later], axis * WIDTH, v[axis] - along * linear[axis])
                store(columns_inout[later], (3 + axis) * WIDTH, w[axis] - along * angular[axis])
    for back in range(JOINTS):
        k = LAST_JOINT - back
        rest = load(products[k, _RESIDUAL], 0)
        for later in range(k + 1, JOINTS):
            rest -= load(products[k, later], 0) * load(step_out[later], 0)
        store(step_out[k], 0, rest)


@inline
def _step(chain: Chain, target: Frame, q: Lanes, next_out: Lanes, measures_out: Lanes) -> None:
    """Measure four postures, and write where one step takes each."""
    columns, turns = scratch(_COLUMNS, _ENTRIES), scratch(JOINTS, 2, WIDTH)
    for joint in range(JOINTS):
        c, s = turn_of(load(q[joint], 0) + chain.offset[joint])
        store(turns[joint, 0], 0, c)
        store(turns[joint, 1], 0, s)
    one, zero = spread(1.0), spread(0.0)
    frame = ((one, zero, zero), (zero, one, zero), (zero, zero, one), (zero, zero, zero))
    for joint in range(JOINTS):
        _write(columns[joint], frame[ORIGIN], frame[Z_AXIS])
        turn = (load(turns[joint, 0], 0), load(turns[joint, 1], 0))
        frame = advance(chain, joint, frame, turn) if joint < LAST_JOINT else turned(frame, turn)
    for joint in range(JOINTS):
        origin, axis = _read(columns[joint], 0), _read(columns[joint], 3)
        _write(columns[joint], cross(axis, subtract(frame[ORIGIN], origin)), axis)
    shift, rotation = motion_to(frame, target)
    _write(columns[_RESIDUAL], shift, rotation)
    miss = sqrt(dot(shift, shift) + dot(rotation, rotation))
    moved = zero
    _least_squares(columns, damping_for(miss), next_out)
    for joint in range(JOINTS):
        step = load(next_out[joint], 0)
        moved = if_less(moved, abs(step), abs(step), moved)
        store(next_out[joint], 0, load(q[joint], 0) + step)
    store(measures_out[_ERROR], 0, pose_error(chain, frame, target))
    store(measures_out[_MISS], 0, miss)
    store(measures_out[_MOVED], 0, moved)


@kernel
def polish_all(chain: Chain, flange_target: Frame, rows_inout: Floats, steps: int) -> None:
    """Polish the posture that begins each row, and write its pose error after it.

    A lane that has finished with one row takes the next.
    """
    q, ahead = scratch(JOINTS, WIDTH), scratch(JOINTS, WIDTH)
    measures, states = scratch(_MEASURES, WIDTH), scratch(WIDTH, _STATES)
    for joint in range(JOINTS):
        store(ahead[joint], 0, 1.0)
    for lane in range(WIDTH):
        states[lane, _ROW] = -1.0
    started = done = 0
    while done < len(rows_inout):
        for lane in range(WIDTH):
            if states[lane, _ROW] < 0.0 and started < len(rows_inout):
                states[lane, _ROW], states[lane, _LAST_MOVED] = started, 1.0
                states[lane, _IDLE] = states[lane, _TAKEN] = 0.0
                for joint in range(JOINTS):
                    ahead[joint, lane] = rows_inout[started, joint]
                rows_inout[started, JOINTS] = math.inf
                started += 1
        for joint in range(JOINTS):
            store(q[joint], 0, load(ahead[joint], 0))
        _step(chain, flange_target, q, ahead, measures)
        for lane in range(WIDTH):
            state = states[lane]
            error = measures[_ERROR, lane]
            if state[_ROW] < 0.0:
                continue
            best = rows_inout[int(state[_ROW])]
            state[_IDLE] = 0.0 if error < PROGRESS * best[JOINTS] else state[_IDLE] + 1.0
            if error < best[JOINTS]:
                best[JOINTS] = error
                for joint in range(JOINTS):
                    best[joint] = q[joint, lane]
            if state[_TAKEN] == steps or finished(
                measures[_MISS, lane], state[_LAST_MOVED], int(state[_IDLE]), steps
            ):
                state[_ROW] = -1.0
                done += 1
            state[_TAKEN], state[_LAST_MOVED] = state[_TAKEN] + 1.0, measures[_MOVED, lane]
