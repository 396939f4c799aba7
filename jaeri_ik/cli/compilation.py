"""Compiles the kernels for work that repays it, and shows how far that has come."""

import contextlib
import logging
import sys
from typing import Any

from jaeri_ik.api.solver import kernels_of
from jaeri_ik.cli.progress import Progress
from jaeri_ik.compiled.child import ChildCompiler
from jaeri_ik.compiled.jit import Entry

WORTH_COMPILING = 15.0  # seconds in plain Python; less than a compile, which later runs gain from


def uncached(method: str) -> list[Entry[Any]]:
    """Load the method's kernels from the cache, and return those that it lacks."""
    return [entry for entry in kernels_of(method) if not entry.load_cached()]


def compile_kernels(method: str) -> None:
    """Load all of the method's kernels."""
    compile_entries(uncached(method))


def compile_entries(missing: list[Entry[Any]]) -> None:
    """Load kernels that are not cached. A child compiles them, as Numba takes Ctrl-C badly."""
    if not missing:
        return
    label = "Compiling the kernels, for a minute or two"
    if not sys.stderr.isatty():
        logging.getLogger("jaeri_ik").info("%s; later runs load them at once", label)
    with Progress(label) as progress:
        progress.share = 0.0
        with contextlib.suppress(OSError), contextlib.closing(ChildCompiler(missing)) as child:
            for done in child.progress():
                progress.share = done / len(missing)
        for entry in missing:  # which compiles whatever the child has not
            entry.load()
