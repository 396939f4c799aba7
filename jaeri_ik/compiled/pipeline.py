"""Numba's pipelines for the kernels. Where its internals differ, its own steps run."""

import contextlib
from typing import Any

from numba.core.compiler import Compiler

_PROBES = '"probe-stack"="inline-asm"'


class Probed(Compiler):
    """Has each function touch every page of its frame, from the top, before it uses any.

    Without that, a frame of more than a page can step over a thread's guard page, and overwrite
    whatever lies beyond. C compilers call this stack clash protection.
    """

    def compile_extra(self, func: Any) -> Any:
        """Compile an entry point, whose machine code is cached."""
        with contextlib.suppress(AttributeError, TypeError):
            library = self._library(func)
            library.enable_object_caching()
            self.state.library = library
        return super().compile_extra(func)

    def _library(self, func: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        add_ir_module = library.add_ir_module

        def add_with_probes(module: Any) -> None:
            for function in module.functions:
                if not function.is_declaration:
                    set.add(function.attributes, _PROBES)  # llvmlite's own `add` does not know it
            add_ir_module(module)

        library.add_ir_module = add_with_probes
        return library


class LinkOnly(Probed):
    """Compiles a function that only other kernels call to LLVM IR for linking, and stops there.

    Numba optimises each function and makes machine code of it, together with all that it calls,
    and again for each caller above it. Here that happens once, for the entry point, which cuts a
    first start to a third.
    """

    def compile_extra(self, func: Any) -> Any:
        """Compile `func` into a library that skips its last two steps."""
        try:
            announce = self.state.targetctx.insert_user_function
            library = self._library(func)
            if hasattr(library, "_finalized"):
                library._optimize_final_module = lambda: None
                library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            self.state.flags.no_compile = True
        except (AttributeError, TypeError):
            return super().compile_extra(func)
        self.state.library = library
        result = Compiler.compile_extra(self, func)
        # Callers look the library up by its entry point, which must be a built-in of its own.
        entry_point = bytearray().clear
        announce(entry_point, result.fndesc, [library])
        return result._replace(entry_point=entry_point)
