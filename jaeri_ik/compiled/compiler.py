"""Numba, set up for the kernels. Importing this takes half a second, and may fail."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import register_jitable

from jaeri_ik.compiled import lanes, lowering
from jaeri_ik.compiled.machine_code import NotCachedError, Store

# Kernels never allocate, so reference counting is off. Of the fastmath flags only fused
# multiply-add is safe: the others assume that no NaN occurs.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS["no_cfunc_wrapper"] = True
_FOR_KERNELS: dict[str, Any]
_FOR_ENTRIES: dict[str, Any]
try:
    from jaeri_ik.compiled.pipeline import LinkOnly, Probed

    _FOR_KERNELS = {"pipeline_class": LinkOnly}
    _FOR_ENTRIES = {"pipeline_class": Probed}
except ImportError:  # Numba's own pipeline is slower, and does not probe the stack
    _FOR_KERNELS = _FOR_ENTRIES = {}

lowering.register_arithmetic(lanes.sqrt, lanes.floor, lanes.if_less, lanes.spread)
lowering.register_memory(lanes.scratch, lanes.load, lanes.store)
lowering.register_records(lanes.copy_of)


def register(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call `function`."""
    register_jitable(forceinline=inline, **_FOR_KERNELS, **_OPTIONS)(function)


def build(
    function: Callable[..., Any], examples: tuple[Any, ...], nogil: bool, may_compile: bool
) -> Any:
    """`function` as machine code for arguments like `examples`.

    None with NUMBA_DISABLE_JIT, or if it is not cached and may not be compiled.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    compiled = numba.njit(nogil=nogil, **_FOR_ENTRIES, **_OPTIONS)(function)
    compiled._cache = Store(function, may_compile)
    try:
        compiled.compile(tuple(numba.typeof(example) for example in examples))
    except NotCachedError:
        return None
    compiled.disable_compile()
    return compiled
