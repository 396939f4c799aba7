"""Decorators that hand functions to Numba, or leave them as plain Python where it cannot serve."""

import functools
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from jaeri_ik.poses import Floats as Floats

Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS: list[tuple[Callable[..., Any], bool]] = []  # not yet shown to Numba; True to inline
_COMPILING = threading.Lock()
_failures: list[Exception] = []


def kernel(function: Function) -> Function:
    """Let kernels call `function`. From Python it stays an ordinary function."""
    _KERNELS.append((function, False))
    return function


def inline(function: Function) -> Function:
    """Like `kernel`, for a small function whose call would cost more than its body."""
    _KERNELS.append((function, True))
    return function


def array_of(dtype: Any, dimensions: int = 1) -> np.ndarray:
    """An example argument for `entry`: a contiguous array of this type and rank."""
    return np.empty((1,) * dimensions, dtype)


def entry(*examples: Any, nogil: bool = True) -> Callable[[Function], Callable[[], Function]]:
    """Replace a function by a loader, which returns it compiled for arguments like `examples`.

    The compiled function raises TypeError for other types, rather than compiling again.
    """

    def decorate(function: Function) -> Callable[[], Function]:
        loaded: list[Any] = []

        @functools.wraps(function)
        def load() -> Any:
            if not loaded:
                with _COMPILING:
                    if not loaded:
                        compiled = _compiled(function, examples, nogil)
                        loaded.append(compiled or _interpreted(function, examples))
            return loaded[0]

        return load

    return decorate


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether what a loader returned is machine code."""
    return hasattr(function, "py_func")


def _compiled(function: Callable[..., Any], examples: tuple[Any, ...], nogil: bool) -> Any:
    """None, after one warning, if Numba is absent or its internals are not the ones we know."""
    if _failures:
        return None
    try:
        from jaeri_ik.compiled import compiler

        while _KERNELS:
            compiler.register(*_KERNELS.pop())
        return compiler.build(function, examples, nogil)
    except Exception as error:  # a Numba built for another NumPy fails in any way
        _failures.append(error)
        reason = str(error).strip().partition("\n")[0]
        warnings.warn(
            f"Numba cannot be used ({reason}): jaeri_ik runs as plain Python, far more slowly",
            RuntimeWarning,
            stacklevel=2,
        )
        return None


def _interpreted(function: Callable[..., Any], examples: tuple[Any, ...]) -> Any:
    """`function` with the manners of its compiled form: the same refusals and result types."""

    def call(*arguments: Any) -> Any:
        for argument, example in zip(arguments, examples, strict=True):
            if isinstance(example, np.ndarray) and not (
                isinstance(argument, np.ndarray)
                and (argument.dtype, argument.ndim) == (example.dtype, example.ndim)
            ):
                raise TypeError(f"{function.__name__} takes no such argument")
        with np.errstate(all="ignore"):
            result = function(*arguments)
        return result.item() if isinstance(result, np.generic) else result

    return call
