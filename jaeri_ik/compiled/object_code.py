"""Turns a compiled entry into an object file that C can call, with nothing of Python left in it.

The code is the one that Numba has optimised for Python's calls; only the last step, to
instructions, is taken again.
"""

import hashlib
from typing import Any

from llvmlite import binding
from numba.core.registry import cpu_target

from jaeri_ik.compiled import cache, machine_code
from jaeri_ik.compiled.jit import Entry

_AVX2 = "+avx2,+fma,+bmi2"


def uses_avx2() -> bool:
    """Whether the code needs AVX2, FMA and BMI2. It does if this processor has them."""
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    return set(features.split(",")) >= set(_AVX2.split(","))


def object_code(entry: Entry[Any]) -> bytes:
    """An object file whose one symbol is `kernel_` and the entry's name. It is cached."""
    file = cache.file_name(entry.function).replace("kernel-", "kernel-c-")
    facts = machine_code.target(), cache.fingerprint(__file__)
    target = hashlib.sha256(repr(facts).encode()).hexdigest()[:20]
    builds = cache.read(file)
    if target not in builds:
        entry.load()
        build = machine_code.cached(entry.function)
        if build is None:
            raise LookupError(f"{entry.function.__name__} is not in the kernel cache")
        builds = builds | {target: _emit(build.for_c, f"kernel_{entry.function.__name__}")}
        cache.write(file, builds)
    return builds[target]


def _emit(bitcode: bytes, name: str) -> bytes:
    module = binding.parse_bitcode(bitcode)
    module.get_function(name).visibility = "hidden"  # one program may load several arms
    triple = binding.get_process_triple()
    machine = binding.Target.from_triple(triple).create_target_machine(
        "x86-64" if triple.startswith("x86_64") else "generic",
        _AVX2 if uses_avx2() else "",
        opt=3,
        reloc="pic",
        codemodel="small",
    )
    return machine.emit_object(module)
