"""The number of joints, and the array that holds an angle for each."""

from jaeri_ik.compiled.jit import Floats

JOINTS = 6
LAST_JOINT = JOINTS - 1
LINKS = JOINTS - 1  # between the first joint and the last
MOST_SOLUTIONS = 16  # isolated ones, of any pose of any arm

Posture = Floats  # (JOINTS,) angles or their changes, in radians; of a longer array, the first six
