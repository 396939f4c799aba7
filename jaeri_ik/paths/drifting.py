"""Follows a path from one posture as a moving arm would: straight on where the poses do not say.

Near a singularity, rounding and noise ask for large and pointless moves, or for a pose that is out
of reach. So each posture is settled near where the motion so far was heading. For poses whose
noise is n, the stiffness is about √n, and the heading is taken over 10 √n radians.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, entry, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import ORIGIN, TINY, Frame, dot, subtract
from jaeri_ik.kinematics.polish import copy_posture, free_motion
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.paths.continuation import LONGEST, flange_target_at, segment_between, stays_on_line
from jaeri_ik.solver.exact.entries import CHAINS, MATRIX, POSES, VECTOR
from jaeri_ik.solver.settling import STRIDE, distance, settle, slide
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Rows

POSITION = FLAG  # in a waypoint's row: the pose index, with a fraction
SHARE = 0.75  # of the tolerance, that a waypoint may use
_CHORD = 0.1  # and that the straight joint move to it may add
_FADE = 0.2  # of a heading that does not move the tool, each time that it is taken anew
_STEPS, _MOST_TURNS, _LONGEST_TURN = 12, 3, 200


@kernel
def _escape(
    chain: Chain, target: Frame, q: Posture, stiffness: float, error: float, best_out: Posture
) -> float:
    """At a singularity no joint leads downhill at first, so start from beside `q` in each.

    Writes the nearest posture that misses by less than `error`, and returns its error, or infinity.
    """
    trial, least, found = scratch(JOINTS), math.inf, math.inf
    for kick in range(2 * JOINTS):
        copy_posture(q, trial)
        trial[kick // 2] += STRIDE if kick % 2 else -STRIDE
        miss, travel = settle(chain, target, q, stiffness, 4 * _STEPS, trial), 0.0
        for joint in range(JOINTS):
            travel += abs(trial[joint] - q[joint])
        if miss < error and travel < least:
            least, found = travel, miss
            copy_posture(trial, best_out)
    return found


@kernel
def _step(
    chain: Chain, target: Frame, heading: Posture, stiffness: float, tube: float, row_out: Floats
) -> float:
    """Settle near `heading`, and less near if the tool would leave the tube; the error."""
    copy_posture(heading, row_out)
    explained = max(5.0 * stiffness * stiffness, 0.1 * tube)
    error = settle(chain, target, heading, stiffness, _STEPS, row_out)
    for _ in range(4):
        if error > tube:
            stiffness *= 0.5
            error = settle(chain, target, heading, stiffness, _STEPS, row_out)
    if explained < error < 10.0 * tube:  # more than noise explains
        other = scratch(JOINTS)
        escaped = _escape(chain, target, heading, stiffness, 0.5 * error, other)
        if escaped < error and distance(other, heading) < LONGEST:
            copy_posture(other, row_out)
            return escaped
    return error


@entry(CHAINS, POSES, VECTOR, 0.0, 0.0, MATRIX)
def drift(
    chains: np.ndarray,
    poses: Floats,
    start: Posture,
    noise: float,
    tolerance: float,
    rows_out: Rows,
) -> int:
    """Write waypoints from `start`, for as far as the path can be followed; return their number."""
    chain: Chain = chains[0]
    tube, baseline = SHARE * tolerance, 10.0 * sqrt(noise)
    anchor, velocity, heading, fading = (
        scratch(JOINTS),
        scratch(JOINTS),
        scratch(JOINTS),
        scratch(JOINTS),
    )
    turned = scratch(ROW)
    copy_posture(start, rows_out[0])
    copy_posture(start, anchor)
    rows_out[0, ERROR], rows_out[0, POSITION] = tube, 0.0
    for joint in range(JOINTS):
        velocity[joint] = 0.0
    count, anchored = 1, 0.0
    for index in range(len(poses) - 1):
        segment = segment_between(chain, poses[index], poses[index + 1])
        shift = subtract(segment[1][ORIGIN], segment[0][ORIGIN])
        length = segment[3] + chain.metres * sqrt(dot(shift, shift))
        done, step, turns = 0.0, min(1.0, LONGEST / (length + TINY)), 0
        while done < 1.0:
            if count + _LONGEST_TURN >= len(rows_out) or not step > 1e-9:
                return count
            q, row = rows_out[count - 1], rows_out[count]
            ahead = 1.0 if done + 1.2 * step >= 1.0 else done + step
            target, elapsed = flange_target_at(chain, segment, ahead), index + ahead - anchored
            if length < 1e-12:  # a pause
                copy_posture(q, row)
                row[ERROR], row[POSITION], count = q[ERROR], index + 1.0, count + 1
                break
            # Until the first heading is taken, it is only a guess from the way so far.
            trust = 1.0 if anchored else max(0.05, distance(q, anchor) / baseline)
            stiffness = min(1.0, trust) * sqrt(noise)
            for joint in range(JOINTS):
                heading[joint] = anchor[joint] + elapsed * velocity[joint]
            near = min(1.0, 0.8 * LONGEST / (distance(heading, q) + TINY))
            for joint in range(JOINTS):
                heading[joint] = q[joint] + near * (heading[joint] - q[joint])
            row[ERROR], row[POSITION] = (
                _step(chain, target, heading, stiffness, tube, row),
                index + ahead,
            )
            middle = flange_target_at(chain, segment, 0.5 * (done + ahead))
            chord = max(row[ERROR], q[ERROR] if count > 1 else tube) + _CHORD * tolerance
            if row[ERROR] <= tube and stays_on_line(chain, middle, q, row, chord):
                anew = distance(row, anchor) > baseline or distance(row, heading) > 0.3 * baseline
                if anew or not anchored:
                    for joint in range(JOINTS):
                        fading[joint] = velocity[joint] = (row[joint] - anchor[joint]) / elapsed
                    free_motion(chain, row, fading, 0.1 * sqrt(noise))
                    for joint in range(JOINTS):
                        velocity[joint] -= _FADE * fading[joint]
                if anew:
                    copy_posture(row, anchor)
                    anchored = index + ahead
                done, step, count = ahead, 1.3 * (ahead - done), count + 1
                continue
            step = 0.5 * (ahead - done)
            if step * length > 0.02 * tube:
                continue
            # Stuck. Turn with the tool still, towards a posture that gets further.
            further = flange_target_at(chain, segment, min(1.0, done + 2.0 * tube / length))
            here, turns = flange_target_at(chain, segment, done), turns + 1
            if (
                turns > _MOST_TURNS
                or not _escape(chain, further, q, 0.0, 0.5 * tube, turned) < tube
            ):
                return count
            room = rows_out[count : count + _LONGEST_TURN]
            for _ in range(slide(chain, here, q, turned, 1.05 * tube, room)):
                rows_out[count, POSITION], count = index + max(done, 1e-9), count + 1
            copy_posture(rows_out[count - 1], anchor)
            anchored, step = index + done, min(1.0, tube / length)
            for joint in range(JOINTS):
                velocity[joint] = 0.0
    return count
