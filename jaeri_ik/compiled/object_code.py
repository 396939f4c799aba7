"""Turns a compiled entry into an object file that C can call, with nothing of Python left in it.

The code is the one that Numba has optimised for Python's calls; only the last step, to
instructions, is taken again. In C, an array is a pointer and then its sizes, each an int64_t.
"""

import hashlib
from typing import Any

import llvmlite
import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.np.arrayobj import populate_array

from jaeri_ik.compiled import cache
from jaeri_ik.compiled.jit import Entry

_INTEGER = ir.IntType(64)
_AVX2 = "+avx2,+fma,+bmi2"
RAISED = -(2**31)  # what a call returns if the kernel raises


def uses_avx2() -> bool:
    """Whether the code needs AVX2, FMA and BMI2. It does if this processor has them."""
    features = cpu_target.target_context.codegen().magic_tuple()[2]
    return set(features.split(",")) >= set(_AVX2.split(","))


def object_code(entry: Entry[Any]) -> bytes:
    """An object file whose one symbol is `kernel_` and the entry's name. It is cached."""
    file = cache.file_name(entry.function).replace("kernel-", "kernel-c-")
    facts = numba.__version__, llvmlite.__version__, binding.get_process_triple(), uses_avx2()
    target = hashlib.sha256(repr((*facts, cache.fingerprint(__file__))).encode()).hexdigest()[:20]
    builds = cache.read(file)
    if target not in builds:
        entry.load()
        (compiled,) = entry().overloads.values()
        builds = builds | {target: _emit(compiled, f"kernel_{entry.function.__name__}")}
        cache.write(file, builds)
    return builds[target]


def _emit(compiled: Any, name: str) -> bytes:
    module = binding.parse_assembly(str(_c_function(compiled, name)))
    # This brings in only the functions that are called, and so not the wrapper for Python.
    module.link_in(compiled.library._get_module_for_linking(), preserve=True)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != name and symbol.linkage.name != "appending":
            symbol.linkage = "internal"
    module.get_function(name).visibility = "hidden"  # one program may load several arms
    module.verify()
    triple = binding.get_process_triple()
    machine = binding.Target.from_triple(triple).create_target_machine(
        "x86-64" if triple.startswith("x86_64") else "generic",
        _AVX2 if uses_avx2() else "",
        opt=3,
        reloc="pic",
        codemodel="small",
    )
    return machine.emit_object(module)


def _c_function(compiled: Any, name: str) -> ir.Module:
    """A function by C's calling convention, which calls the kernel by Numba's."""
    context = compiled.target_context
    signature = compiled.signature
    module = context.create_module(name)
    c_types = [c_type for kind in signature.args for c_type in _c_types(kind)]
    function = ir.Function(module, ir.FunctionType(_INTEGER, c_types), name)
    builder = ir.IRBuilder(function.append_basic_block())
    given = iter(function.args)
    arguments = [
        _argument(context, builder, kind, *(next(given) for _ in _c_types(kind)))
        for kind in signature.args
    ]
    kernel = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(
        builder, kernel, signature.return_type, signature.args, arguments
    )
    builder.ret(builder.select(status.is_error, _INTEGER(RAISED), result))
    return module


def _c_types(kind: Any) -> list[Any]:
    if isinstance(kind, types.Array):
        return [cgutils.voidptr_t, *[_INTEGER] * kind.ndim]
    return [ir.DoubleType() if isinstance(kind, types.Float) else _INTEGER]


def _argument(context: Any, builder: Any, kind: Any, value: Any, *shape: Any) -> Any:
    if not isinstance(kind, types.Array):
        return cgutils.as_bool_bit(builder, value) if kind == types.boolean else value
    array = context.make_array(kind)(context, builder)
    strides = [_INTEGER(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.bitcast(value, array.data.type)
    populate_array(array, data, list(shape), strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
