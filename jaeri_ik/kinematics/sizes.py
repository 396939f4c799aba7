"""The number of joints, and the array that holds an angle for each."""

from jaeri_ik.compiled.jit import Floats

JOINTS = 6
LAST_JOINT = JOINTS - 1
LINKS = JOINTS - 1  # between the first joint and the last

Posture = Floats  # (JOINTS,) angles or their changes, in radians; of a longer array, the first six
