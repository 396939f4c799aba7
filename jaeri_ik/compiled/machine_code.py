"""Moves machine code between Numba and `cache`, with no temporary file on the way."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core import compiler, serialize

from jaeri_ik.compiled import cache

_LOG = logging.getLogger("jaeri_ik")


class NotCachedError(Exception):
    """The kernel would have to be compiled."""


class Store:
    """Stands in for the cache of one Numba dispatcher. A bad cache only costs time."""

    cache_path = None

    def __init__(self, kernel: Callable[..., Any], may_compile: bool) -> None:
        self._kernel = kernel.__name__
        self._may_compile = may_compile
        self._file = cache.file_name(kernel)
        self._builds = cache.read(self._file)

    def load_overload(self, _: Any, context: Any) -> Any:
        """The compiled kernel, or None to have it compiled. Raises NotCachedError."""
        try:
            if code := self._builds.get(_target(context)):
                context.refresh()
                return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        except Exception as error:  # of pickle or LLVM, or a Numba unlike the one we know
            _LOG.warning("Ignoring the kernel cache %s: %s", self._file, error)
        if not self._may_compile:
            raise NotCachedError
        _LOG.info("Compiling the kernel %s; later runs load it at once", self._kernel)
        return None

    def save_overload(self, _: Any, result: Any) -> None:
        """Keep a kernel that has just been compiled, unless it holds addresses of this process."""
        try:
            if not result.library.has_dynamic_globals:
                build = {_target(result.target_context): serialize.dumps(result._reduce())}
                cache.write(self._file, self._builds | build)
        except Exception as error:  # a Numba unlike the one we know
            _LOG.warning("Cannot cache the kernel %s: %s", self._kernel, error)


def _target(context: Any) -> str:
    facts = numba.__version__, llvmlite.__version__, context.codegen().magic_tuple()
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]
