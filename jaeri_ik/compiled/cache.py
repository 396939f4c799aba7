"""A disk cache for compiled kernels that survives upgrades, damage and read-only folders.

Numba's own cache misses a change in a callee from another file, and runs whatever bytes it finds.
So Numba only ever sees a private temporary folder. Between runs that folder rests in one zip
file, which is named after the source, carries checksums and is replaced atomically.
"""

import contextlib
import functools
import hashlib
import logging
import os
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

_LOG = logging.getLogger("jaeri_ik")
_PACKAGE = Path(__file__).resolve().parent.parent
# Every file that holds a kernel, or a constant that one uses.
_SOURCES = (
    "poses.py",
    "arm/description.py",
    "compiled/*.py",
    "kinematics/*.py",
    "reductions/*.py",
    "reductions/general/*.py",
    "solver/*.py",
    "paths/*.py",
    "motion/profile.py",
)
_KEPT_FILES = 64  # room for a dozen installations side by side


def cache_folder() -> Path:
    """Where kernels are kept: $JAERI_IK_CACHE, else jaeri_ik in the user's cache folder."""
    if chosen := os.environ.get("JAERI_IK_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "jaeri_ik")


def compile_cached(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """Load `function` from the cache, or compile and store it. A bad cache only costs time."""
    archive = cache_folder() / f"kernel-{function.__name__}-{_fingerprint()}.zip"
    try:
        return _compile(function, signature, options, archive, reuse=os.path.isfile(archive))
    except numba.core.errors.NumbaError:
        raise
    except Exception as error:  # damage shows as any error of zipfile, zlib, pickle or LLVM
        _LOG.warning("Ignoring the kernel cache %s: %s", archive, error)
    try:
        return _compile(function, signature, options, archive, reuse=False)
    except (OSError, AttributeError):  # no temporary folder, or a cache unlike the one we know
        return numba.njit(signature, **options)(function)


def _compile(
    function: Callable[..., Any],
    signature: Any,
    options: dict[str, Any],
    archive: Path,
    reuse: bool,
) -> Any:
    with tempfile.TemporaryDirectory(prefix="jaeri_ik-") as folder:
        if reuse:
            with zipfile.ZipFile(archive) as stored:
                stored.extractall(folder)
        else:
            _LOG.info("Compiling the kernel %s; later runs load it at once", function.__name__)
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            compiled = numba.njit(cache=True, **options)(function)
        finally:
            config.CACHE_DIR = previous
        compiled.compile(signature)
        compiled.disable_compile()
        if compiled.stats.cache_misses:
            _store(Path(folder), archive)
    return compiled


def _store(folder: Path, archive: Path) -> None:
    partial = archive.with_suffix(f".{os.getpid()}.part")
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(partial, "w") as stored:
            for file in folder.rglob("*.nb?"):
                stored.write(file, file.relative_to(folder))
        partial.replace(archive)
    except OSError as error:
        _LOG.warning("Cannot cache kernels (%s): set JAERI_IK_CACHE to a writable folder", error)
    with contextlib.suppress(OSError):
        partial.unlink(missing_ok=True)
        for old in sorted(archive.parent.glob("kernel-*.zip"), key=os.path.getmtime)[:-_KEPT_FILES]:
            old.unlink()


@functools.cache
def _fingerprint() -> str:
    """A digest of everything that the machine code depends on. Numba checks the CPU itself."""
    digest = hashlib.sha256(
        f"{_PACKAGE} {sys.version} {numba.__version__} {np.__version__}".encode()
    )
    for part in _SOURCES:
        for file in sorted(_PACKAGE.glob(part)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:20]
