"""Numba, set up for the kernels. Importing this takes half a second, and may fail."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from jaeri_ik.compiled import lanes, lowering, machine_code

_LOG = logging.getLogger("jaeri_ik")

# Kernels never allocate, so reference counting is off. Of the fastmath flags only fused
# multiply-add is safe: the others assume that no NaN occurs.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True
_FOR_KERNELS: dict[str, Any]
_FOR_ENTRIES: dict[str, Any]
try:
    from jaeri_ik.compiled.pipeline import LinkOnly, Unfinished, share

    _FOR_KERNELS = {"pipeline_class": LinkOnly}
    _FOR_ENTRIES = {"pipeline_class": Unfinished}
except ImportError:  # Numba's own pipeline is slower, and does not probe the stack
    _FOR_KERNELS = {}
    _FOR_ENTRIES = {}
_FOR_ENTRIES["no_cpython_wrapper"] = True

lowering.register_arithmetic(lanes.sqrt, lanes.floor, lanes.if_less, lanes.spread)
lowering.register_memory(lanes.scratch, lanes.load, lanes.store)
lowering.register_records(lanes.copy_of)


def register(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call `function`."""
    register_jitable(forceinline=inline, **_FOR_KERNELS, **_OPTIONS)(function)
    if _FOR_KERNELS:
        share(function)


def build(function: Callable[..., Any], examples: tuple[Any, ...], nogil: bool) -> Any:
    """`function` as machine code for arguments like `examples`; None with NUMBA_DISABLE_JIT."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    name = function.__name__
    _LOG.info("Compiling the kernel %s; later runs load it at once", name)
    signature = tuple(numba.typeof(example) for example in examples)
    compiled = numba.njit([signature], **_FOR_ENTRIES, **_OPTIONS)(function)
    try:
        from jaeri_ik.compiled import callers

        code = callers.build(compiled.overloads[signature], name, nogil)
        loaded = machine_code.built_in(code, examples)
    except Exception as error:  # a Numba unlike the one we know
        _LOG.warning("Cannot cache the kernel %s, and its calls are slower: %r", name, error)
        return numba.njit([signature], nogil=nogil, **_OPTIONS)(function)
    machine_code.save(function, code)
    return loaded
