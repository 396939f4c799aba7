"""The errors that this package raises."""


class JaeriIkError(Exception):
    """The base of every error that jaeri_ik raises."""


class ArmError(JaeriIkError, ValueError):
    """An arm description is malformed, or is not an arm that can be solved."""


class InputError(JaeriIkError, ValueError):
    """A pose, seed, path or option is malformed."""


class FileError(JaeriIkError):
    """A file cannot be read, decoded or written."""


class FrameError(JaeriIkError):
    """A frame is unknown, or cannot be related to the arm's base."""


class TrajectoryError(JaeriIkError):
    """A motion cannot be turned into a trajectory that is safe to run."""


class CollisionError(TrajectoryError):
    """A trajectory, or the way to its start, would collide."""
