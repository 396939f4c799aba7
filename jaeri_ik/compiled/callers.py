"""The two functions through which an entry is called: one for Python, and one for C.

Numba's own way in finds the type of every argument anew, which takes longer than a solve. Here an
entry has one signature, so that a few comparisons do.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.np.arrayobj import populate_array

from jaeri_ik.compiled.machine_code import CLASSES, METHOD, Build

RAISED = -(2**31)  # what a call from C returns if the kernel raises

_INT = ir.IntType(32)
_INTEGER = ir.IntType(64)
_POINTER = cgutils.voidptr_t
_WORD = ctypes.sizeof(ctypes.c_void_p)
# NumPy's PyArrayObject, after the head that every object has. It is the same in NumPy 1 and 2.
_ARRAY = ir.LiteralStructType(
    [_POINTER, _INT, cgutils.intp_t.as_pointer(), _POINTER, _POINTER, _POINTER, _INT]
)
_DATA, _RANK, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(7)
_CONTIGUOUS_AND_WRITABLE = 0x401
_METH_FASTCALL = 0x80
_PY_EQ = 2
_READERS = {types.int64: ("PyLong_AsLongLong", _INTEGER), types.boolean: ("PyObject_IsTrue", _INT)}


@global_compiler_lock
def build(compiled: Any, name: str, nogil: bool) -> Build:
    """From Numba's result, whose code is optimised but not yet turned into instructions."""
    module = _linked(_PythonCaller(compiled, name, nogil).module, compiled, METHOD)
    symbols = (*module.functions, *module.global_variables)
    if any(symbol.name.startswith("numba.dynamic.globals") for symbol in symbols):
        raise TypeError(f"{name} holds an address of this process")
    needs = [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]
    for_c = b""
    if types.unliteral(compiled.signature.return_type) == types.int64:
        symbol = f"kernel_{name}"
        for_c = _linked(_c_caller(compiled, symbol), compiled, symbol).as_bitcode()
    return Build(compiled.target_context.codegen()._tm.emit_object(module), needs, for_c)


def _linked(caller: ir.Module, compiled: Any, public: str) -> Any:
    module = binding.parse_assembly(str(caller))
    module.link_in(compiled.library._get_module_for_linking(), preserve=True)
    for symbol in (*module.functions, *module.global_variables):
        if not (symbol.is_declaration or symbol.name == public or symbol.name.startswith("llvm.")):
            symbol.linkage = "internal"
    module.verify()
    return module


class _PythonCaller:
    """A built-in function, whose `self` is a tuple of the CLASSES and each argument's dtype."""

    def __init__(self, compiled: Any, name: str, nogil: bool) -> None:
        context = self._context = compiled.target_context
        kinds = compiled.signature.args
        self.module = context.create_module(name)
        shape = ir.FunctionType(_POINTER, [_POINTER, _POINTER, cgutils.intp_t])
        function = ir.Function(self.module, shape, "call")
        builder = self._builder = ir.IRBuilder(function.append_basic_block())
        python = self._python = context.get_python_api(builder)
        self._refusal = f"{name} takes no such argument"
        self._known, given, count = function.args

        self._require(builder.icmp_signed("==", count, count.type(len(kinds))))
        arguments = []
        for k, kind in enumerate(kinds):
            value = self._pointer_at(given, _WORD * k)
            if isinstance(kind, types.Array):
                arguments.append(self._array(kind, value, self._item(len(CLASSES) + k)))
            else:
                arguments.append(self._number(kind, value))

        thread = python.save_thread() if nogil else None
        status, result = _call(compiled, builder, arguments)
        if nogil:
            python.restore_thread(thread)
        self._raise_if(status.is_error, RuntimeError, f"{name} failed; plain Python says why")
        builder.ret(python.from_native_value(compiled.signature.return_type, result))

        title = context.insert_const_string(self.module, name)
        method = ir.Constant.literal_struct([title, function, _INT(_METH_FASTCALL), _POINTER(None)])
        ir.GlobalVariable(self.module, method.type, METHOD).initializer = method

    def _array(self, kind: Any, value: Any, dtype: Any) -> Any:
        builder = self._builder
        array_class = self._item(CLASSES.index(np.ndarray))
        own_class = self._pointer_at(value, object.__basicsize__ - _WORD)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", own_class, array_class)):
            derives = self._api("PyType_IsSubtype", _INT, own_class, array_class)
            self._require(cgutils.is_not_null(builder, derives))
        fields = cgutils.pointer_add(builder, value, object.__basicsize__, _ARRAY.as_pointer())

        def field(index: int) -> Any:
            return builder.load(cgutils.gep_inbounds(builder, fields, 0, index))

        with cgutils.if_unlikely(builder, builder.icmp_unsigned("!=", field(_DTYPE), dtype)):
            equal = self._api("PyObject_RichCompareBool", _INT, field(_DTYPE), dtype, _INT(_PY_EQ))
            self._require(builder.icmp_signed(">", equal, _INT(0)))
        flags = _INT(_CONTIGUOUS_AND_WRITABLE)
        self._require(builder.icmp_signed("==", builder.and_(field(_FLAGS), flags), flags))
        self._require(builder.icmp_signed("==", field(_RANK), _INT(kind.ndim)))
        shape = [builder.load(cgutils.gep(builder, field(_SHAPE), k)) for k in range(kind.ndim)]
        return _array(self._context, builder, kind, field(_DATA), shape)

    def _number(self, kind: Any, value: Any) -> Any:
        builder = self._builder
        if kind == types.float64:
            number = self._api("PyFloat_AsDouble", ir.DoubleType(), value)
            may_have_failed = builder.fcmp_ordered("==", number, number.type(-1))
        else:
            number = self._api(*_READERS[kind], value)
            may_have_failed = builder.icmp_signed("==", number, number.type(-1))
        with cgutils.if_unlikely(builder, may_have_failed):
            self._require(cgutils.is_null(builder, self._python.err_occurred()))
        return cgutils.as_bool_bit(builder, number) if kind == types.boolean else number

    def _item(self, index: int) -> Any:
        return self._pointer_at(self._known, tuple.__basicsize__ + _WORD * index)

    def _pointer_at(self, start: Any, offset: int) -> Any:
        address = cgutils.pointer_add(self._builder, start, offset, _POINTER.as_pointer())
        return self._builder.load(address)

    def _api(self, name: str, result: Any, *arguments: Any) -> Any:
        shape = ir.FunctionType(result, [argument.type for argument in arguments])
        callee = cgutils.get_or_insert_function(self.module, shape, name)
        return self._builder.call(callee, arguments)

    def _require(self, condition: Any) -> None:
        self._raise_if(self._builder.not_(condition), TypeError, self._refusal)

    def _raise_if(self, condition: Any, error: type, message: str) -> None:
        with cgutils.if_unlikely(self._builder, condition):
            self._python.err_set_string(self._item(CLASSES.index(error)), message)
            self._builder.ret(_POINTER(None))


def _c_caller(compiled: Any, name: str) -> ir.Module:
    """In C, an array is a pointer and then its sizes, each an int64_t."""
    context = compiled.target_context
    kinds = compiled.signature.args
    module = context.create_module(name)
    c_types = [c_type for kind in kinds for c_type in _c_types(kind)]
    function = ir.Function(module, ir.FunctionType(_INTEGER, c_types), name)
    builder = ir.IRBuilder(function.append_basic_block())
    given = iter(function.args)
    arguments = []
    for kind in kinds:
        value, *shape = (next(given) for _ in _c_types(kind))
        if isinstance(kind, types.Array):
            value = _array(context, builder, kind, value, shape)
        arguments.append(cgutils.as_bool_bit(builder, value) if kind == types.boolean else value)
    status, result = _call(compiled, builder, arguments)
    builder.ret(builder.select(status.is_error, _INTEGER(RAISED), result))
    return module


def _c_types(kind: Any) -> list[Any]:
    if isinstance(kind, types.Array):
        return [_POINTER, *[_INTEGER] * kind.ndim]
    return [ir.DoubleType() if isinstance(kind, types.Float) else _INTEGER]


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.bitcast(data, array.data.type)
    populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _call(compiled: Any, builder: Any, arguments: list[Any]) -> tuple[Any, Any]:
    """The status and the result of the kernel, by Numba's calling convention."""
    context = compiled.target_context
    kernel = context.declare_function(builder.module, compiled.fndesc)
    signature = compiled.signature
    return context.call_conv.call_function(
        builder, kernel, signature.return_type, signature.args, arguments
    )
