"""Decorators that hand functions to Numba, or leave them as plain Python where it cannot serve."""

import contextlib
import contextvars
import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from jaeri_ik.compiled import machine_code, remedy
from jaeri_ik.poses import Floats as Floats

Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS: list[tuple[Callable[..., Any], bool]] = []  # not yet shown to Numba; True to inline
ENTRIES: list["Entry[Any]"] = []  # of every module that has been imported
_CACHED_ONLY = contextvars.ContextVar("cached_only", default=False)
_COMPILING = threading.Lock()
_failures: list[str] = []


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


def record_type(protocol: type) -> np.dtype:
    """The dtype of a class whose fields are each Annotated with a dtype, and perhaps a shape."""
    fields = get_type_hints(protocol, include_extras=True)
    return np.dtype((np.record, [(name, *hint.__metadata__) for name, hint in fields.items()]))


class Entry(Generic[Function]):
    """The loader of a kernel that Python calls. Calling it returns that kernel."""

    def __init__(self, function: Function, examples: tuple[Any, ...], nogil: bool) -> None:
        self.function = function
        self._examples = examples
        self._nogil = nogil
        self._plain = _interpreted(function, examples)
        self._loaded: Any = None
        self._missed = False

    def __call__(self) -> Function:
        """The kernel, which is compiled first unless `cached_only` is in force."""
        if self._loaded is None:
            if not _CACHED_ONLY.get():
                self.load()
            elif not self._missed:
                self.load_cached()
        return self._loaded or self._plain

    @property
    def is_loaded(self) -> bool:
        """Whether a call returns at once, and the same as all later ones."""
        return self._loaded is not None

    def load(self) -> None:
        """Take the kernel from the cache, or compile it, or else settle for plain Python."""
        if not self.load_cached():
            with _COMPILING:
                self._loaded = (
                    self._loaded
                    or _compiled(self.function, self._examples, self._nogil)
                    or self._plain
                )

    def load_cached(self) -> bool:
        """Whether `load` has nothing left to do, after a look into the cache."""
        found = self._loaded or machine_code.from_cache(self.function, self._examples)
        if found:
            self._loaded = found
        self._missed = self._loaded is None
        return not self._missed


def entry(*examples: Any, nogil: bool = True) -> Callable[[Function], Entry[Function]]:
    """Replace a function by a loader, which returns it compiled for arguments like `examples`.

    The compiled function raises TypeError for other types, rather than compiling again. It takes
    contiguous, writable arrays, ints, floats and bools, and returns None, a number or a tuple.
    """

    def decorate(function: Function) -> Entry[Function]:
        ENTRIES.append(loader := Entry(function, examples, nogil))
        return loader

    return decorate


@contextlib.contextmanager
def cached_only() -> Iterator[None]:
    """Within this, and on this thread alone, a kernel that is not cached runs as plain Python."""
    token = _CACHED_ONLY.set(True)
    try:
        yield
    finally:
        _CACHED_ONLY.reset(token)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether what a loader returned is machine code."""
    return not inspect.isfunction(function)


def why_plain() -> str:
    """Why a kernel that has been loaded is not machine code, and what would help."""
    return _failures[0] if _failures else "NUMBA_DISABLE_JIT is set"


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
        _failures.append(remedy.explain(error))
        warnings.warn(
            f"jaeri_ik runs as plain Python, far more slowly, as {why_plain()}",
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
