"""Keeps an entry's machine code in `cache`, and loads it from there without importing Numba.

Numba takes more than a second to start. LLVM alone, which links the code, takes a twentieth.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import logging
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaeri_ik.compiled import cache

METHOD = "method"  # the symbol of the PyMethodDef, which describes a built-in function to Python
CLASSES = (np.ndarray, TypeError, RuntimeError)  # which the code is told the addresses of

_LOG = logging.getLogger("jaeri_ik")
_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "DISABLE_JIT")


class Build(NamedTuple):
    """An entry, compiled."""

    for_python: bytes  # an object file for this processor
    needs: list[str]  # the symbols that it takes from Python and the C library
    for_c: bytes  # LLVM bitcode, for `object_code`; empty unless the entry returns an int


def cached(function: Callable[..., Any]) -> Build | None:
    """The build for this source, Numba and processor."""
    builds = cache.read(cache.file_name(function))
    return pickle.loads(builds[target()]) if builds and target() in builds else None


def save(function: Callable[..., Any], build: Build) -> None:
    """Put a build beside those for other processors."""
    file = cache.file_name(function)
    cache.write(file, cache.read(file) | {target(): pickle.dumps(build)})


def from_cache(function: Callable[..., Any], examples: tuple[Any, ...]) -> Any:
    """The built-in function, or None. A bad cache only costs time."""
    try:
        build = cached(function)
        return build and built_in(build, examples)
    except Exception as error:  # of pickle or LLVM
        _LOG.warning("Ignoring the kernel cache %s: %s", cache.file_name(function), error)
        return None


def built_in(build: Build, examples: tuple[Any, ...]) -> Any:
    """Link a build into this process, for good, as a function like those of a C extension."""
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    if missing := [name for name in build.needs if not binding.address_of_symbol(name)]:
        raise OSError(f"this process has no {missing[0]}")  # on which LLVM would abort it
    engine.add_object_file(binding.ObjectFileRef.from_data(build.for_python))
    engine.finalize_object()
    method = engine.get_global_value_address(METHOD)
    if not method:
        raise OSError("LLVM cannot link it")
    engine.detach()  # another thread may still be in the code when Python exits
    known = (*CLASSES, *(getattr(example, "dtype", None) for example in examples))
    shape = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return shape(("PyCFunction_NewEx", ctypes.pythonapi))(method, known, None)


@functools.cache
def target() -> str:
    """A digest of the processor, and of Numba's version and settings."""
    from llvmlite import __version__, binding

    facts: list[Any] = [__version__, binding.get_process_triple(), binding.get_host_cpu_name()]
    facts += [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    with contextlib.suppress(RuntimeError):  # where LLVM cannot tell
        facts.append(binding.get_host_cpu_features().flatten())
    numba = importlib.util.find_spec("numba")
    if numba and numba.origin:
        with contextlib.suppress(OSError):
            facts.append(Path(numba.origin).with_name("_version.py").read_bytes())
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]
