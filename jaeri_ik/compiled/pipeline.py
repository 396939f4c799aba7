"""A Numba pipeline for functions that only other kernels call.

Numba optimises each function and makes machine code of it, together with all that it calls, and
again for each caller above it. Here that happens once, for the entry point, which cuts a first
start to a third. Where Numba's internals differ, its own steps run, which is merely slower.
"""

from typing import Any

from numba.core.compiler import Compiler


class LinkOnly(Compiler):
    """Compiles to LLVM IR for linking, and stops there."""

    def compile_extra(self, func: Any) -> Any:
        """Compile `func` into a library that skips its last two steps."""
        try:
            context = self.state.targetctx
            announce = context.insert_user_function
            library = context.codegen().create_library(func.__qualname__)
            if hasattr(library, "_finalized"):
                library._optimize_final_module = lambda: None
                library._finalize_final_module = lambda: setattr(library, "_finalized", True)
            self.state.flags.no_compile = True
        except (AttributeError, TypeError):
            return super().compile_extra(func)
        self.state.library = library
        result = super().compile_extra(func)
        # Callers look the library up by its entry point, which must be a built-in of its own.
        entry_point = bytearray().clear
        announce(entry_point, result.fndesc, [library])
        return result._replace(entry_point=entry_point)
