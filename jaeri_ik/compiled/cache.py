"""A disk cache for compiled kernels that survives upgrades, damage and read-only folders.

Numba's own cache misses a change in a callee from another file, and runs whatever bytes it finds.
Here a kernel rests in one zip file, which is named after the source, carries checksums and is
replaced atomically. Looking into it does not take Numba.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Builds = dict[str, bytes]  # a kernel's machine code, for each processor and version of Numba

_LOG = logging.getLogger("jaeri_ik")
_PACKAGE = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(rb"^ *from jaeri_ik([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
# No kernel takes anything from the readers of files, nor from the front page, which imports it all.
_UNUSED = [_PACKAGE / "__init__.py", _PACKAGE / "arm" / "__init__.py"]
_UNUSED += (_PACKAGE / "files").glob("*.py")
_KEPT_FILES = 200  # room for a dozen installations side by side

unsaved: dict[str, Builds] = {}  # by file name, what the folder would not take


def cache_folder() -> Path:
    """Where kernels are kept: $JAERI_IK_CACHE, else jaeri_ik in the user's cache folder."""
    if chosen := os.environ.get("JAERI_IK_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "jaeri_ik")


def file_name(kernel: Callable[..., Any]) -> str:
    """The file of a kernel, for the source as it is now."""
    return f"kernel-{kernel.__name__}-{fingerprint(kernel.__code__.co_filename)}.zip"


def read(name: str) -> Builds:
    """What a file holds; nothing if it is absent or damaged."""
    archive = cache_folder() / name
    if name in unsaved or not os.path.isfile(archive):
        return unsaved.get(name, {})
    try:
        with zipfile.ZipFile(archive) as stored:
            return {target: stored.read(target) for target in stored.namelist()}
    except Exception as error:  # damage shows as any error of zipfile or zlib
        _LOG.warning("Ignoring the kernel cache %s: %s", archive, error)
        return {}


def write(name: str, builds: Builds) -> None:
    """Replace a file, or else keep its contents in `unsaved`."""
    archive = cache_folder() / name
    partial = archive.with_suffix(f".{os.getpid()}.part")
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(partial, "w") as stored:
            for target, code in builds.items():
                stored.writestr(target, code)
        partial.replace(archive)
    except OSError as error:
        if not unsaved:
            _LOG.warning(
                "Cannot cache kernels (%s): set JAERI_IK_CACHE to a writable folder", error
            )
        unsaved[name] = builds
    with contextlib.suppress(OSError):
        partial.unlink(missing_ok=True)
        for old in sorted(archive.parent.glob("kernel-*.zip"), key=os.path.getmtime)[:-_KEPT_FILES]:
            old.unlink()


@functools.cache
def fingerprint(source: str) -> str:
    """A digest of all that a file's machine code depends on, but for Numba and the processor."""
    digest = hashlib.sha256(f"{_PACKAGE} {sys.version} {np.__version__}".encode())
    for file in sources(source):
        digest.update(_read_source(file)[0])
    return digest.hexdigest()[:20]


def sources(source: str) -> list[Path]:
    """A file, and those of this package from which its kernels may take code or constants."""
    files = [Path(source).resolve()]
    for file in files:  # which grows by what each imports
        files += [new for new in _read_source(file)[1] if new not in files and new not in _UNUSED]
    return files


@functools.cache
def _read_source(file: Path) -> tuple[bytes, list[Path]]:
    """A module's text, and the files of this package that it imports."""
    text = file.read_bytes()
    stems = []
    for module, names in _IMPORT.findall(text):
        stem = _PACKAGE.joinpath(*module.decode().split("."))
        inside = ["__init__", *re.findall(r"\w+", names.decode())] if stem.is_dir() else []
        stems += [stem / name for name in inside] or [stem]
    return text, [path for stem in stems if (path := stem.with_suffix(".py")).is_file()]
