"""Says why Numba cannot be used, and what to install."""

import shlex
import sys

import numpy as np

# Numba 0.58.0 installs beside NumPy 1.21, and then refuses it. Later ones import coverage if it is
# there, and fail on an old one. The README's steps install the same.
REQUIREMENTS = ("numba!=0.58.0", "coverage>=7.6.1")
_KNOWN = "numba<0.69"  # whose internals are those that compiled/ uses


def explain(error: Exception) -> str:
    """For an error of importing Numba, or of compiling with it."""
    cause = str(error).strip().partition("\n")[0]
    wanted = [*REQUIREMENTS, f"numpy=={np.__version__}"]  # which ROS's messages were built for
    if sys.modules.get("numba"):  # so it could be imported
        wanted.append(_KNOWN)
    command = shlex.join(
        [sys.executable or "python3", "-m", "pip", "install", "--upgrade", *wanted]
    )
    if sys.prefix == sys.base_prefix:  # the system's Python
        command = f"PIP_BREAK_SYSTEM_PACKAGES=1 {command} --user"
    return f"Numba cannot be used ({type(error).__name__}: {cause}). To mend that, run: {command}"
