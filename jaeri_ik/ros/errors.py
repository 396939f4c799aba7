"""The refusals that only the node has."""

from jaeri_ik.errors import InputError, JaeriIkError


class NotReadyError(JaeriIkError):
    """No arm is known yet."""


class TooLargeError(InputError):
    """A path, or its answer, is past its size limit."""
