"""Numba's pipelines for the kernels. Where its internals differ, its own steps run."""

from collections.abc import Callable
from typing import Any

from numba.core.compiler import Compiler
from numba.core.typing.templates import builtin_registry

_PROBES = '"probe-stack"="inline-asm"'


class Unfinished(Compiler):
    """Compiles an entry to optimised LLVM IR, of which `callers` makes the machine code.

    Each function touches every page of its frame, from the top, before it uses any. Without that,
    a frame of more than a page can step over a thread's guard page, and overwrite whatever lies
    beyond. C compilers call this stack clash protection.
    """

    def compile_extra(self, func: Any) -> Any:
        """Compile `func` into a library that skips its last steps."""
        try:
            announce = self.state.targetctx.insert_user_function
            library = self.state.targetctx.codegen().create_library(func.__qualname__)
            _add_probes(library)
            if hasattr(library, "_finalized"):
                self._shorten(library)
            self.state.flags.no_compile = True
        except (AttributeError, TypeError):
            return super().compile_extra(func)
        self.state.library = library
        result = super().compile_extra(func)
        # Callers look the library up by its entry point, which must be a built-in of its own.
        entry_point = bytearray().clear
        announce(entry_point, result.fndesc, [library])
        return result._replace(entry_point=entry_point)

    def _shorten(self, library: Any) -> None:
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)


class LinkOnly(Unfinished):
    """Compiles a function that only other kernels call, and does not even optimise it.

    Numba optimises each function and makes machine code of it, together with all that it calls,
    and again for each caller above it. Here that happens once, for the entry, which cuts a first
    start to a third.
    """

    def _shorten(self, library: Any) -> None:
        super()._shorten(library)
        library._optimize_final_module = lambda: None


class _ForAnyCaller(dict[Any, Any]):
    """Numba's compiled forms of a function. The last part of its key is the caller's options."""

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(key[:3])

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key[:3], value)


def share(function: Callable[..., Any]) -> None:
    """Have a kernel that was just registered compiled once, and not for each kind of caller."""
    for template in getattr(builtin_registry, "functions", [])[-1:]:
        if getattr(template, "key", None) is function:
            template._impl_cache = _ForAnyCaller()


def _add_probes(library: Any) -> None:
    add_ir_module = library.add_ir_module

    def add_with_probes(module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                set.add(function.attributes, _PROBES)  # llvmlite's own `add` does not know it
        add_ir_module(module)

    library.add_ir_module = add_with_probes
