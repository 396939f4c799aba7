"""Teaches Numba the operations of `lanes`, as LLVM vector instructions."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import populate_array

from jaeri_ik.compiled.lanes import where_less

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_Operation = Callable[..., Any]


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _declare(function: _Operation, result_of: _Operation, literal: bool = False) -> None:
    """Type `function`: `result_of` maps argument types to the result's, or to None."""

    class Template(AbstractTemplate):
        key = function
        prefer_literal = literal

        def generic(self, arguments: Any, keywords: Any) -> Any:
            result = result_of(*arguments)
            return None if result is None else signature(result, *arguments)

    infer_global(function, types.Function(Template))


def _convert(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == _LANES:
        return value
    value = context.cast(builder, value, kind, types.float64)
    if wanted != _LANES:
        return value
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(_VECTOR.count):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _elementwise(function: _Operation, emit: _Operation, *patterns: tuple[Any, ...]) -> None:
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        pairs = zip(values, called.args, strict=True)
        return emit(builder, *(_convert(context, builder, *p, called.return_type) for p in pairs))

    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


def _llvm(name: str) -> _Operation:
    def emit(builder: Any, value: Any) -> Any:
        suffix = "v4f64" if value.type == _VECTOR else "f64"
        shape = ir.FunctionType(value.type, [value.type])
        callee = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}")
        return builder.call(callee, [value])

    return emit


def _lanes_if_any(*kinds: Any) -> Any:
    numeric = all(kind == _LANES or isinstance(kind, types.Number) for kind in kinds)
    return _LANES if numeric and _LANES in kinds else None


def _select(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _where_less(context: Any, builder: Any, called: Any, values: Any) -> Any:
    pairs = zip(values, called.args, strict=True)
    less = builder.fcmp_ordered("<", *(_convert(context, builder, *p, _LANES) for p in pairs))
    return builder.zext(builder.bitcast(less, ir.IntType(_VECTOR.count)), ir.IntType(64))


def register_arithmetic(
    sqrt: _Operation, floor: _Operation, if_less: _Operation, spread: _Operation
) -> None:
    """Define the operators on lanes, and these functions on both lanes and floats."""
    mixed = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    for name, emit in (
        ("add", ir.IRBuilder.fadd),
        ("sub", ir.IRBuilder.fsub),
        ("mul", ir.IRBuilder.fmul),
        ("truediv", ir.IRBuilder.fdiv),
    ):
        for function in (getattr(operator, name), getattr(operator, "i" + name)):
            _declare(function, _lanes_if_any)
            _elementwise(function, emit, *mixed)
    for function, emit in ((operator.neg, ir.IRBuilder.fneg), (abs, _llvm("fabs"))):
        _declare(function, _lanes_if_any)
        _elementwise(function, emit, (_LanesType,))
    for function, emit in ((sqrt, _llvm("sqrt")), (floor, _llvm("floor")), (if_less, _select)):
        _declare(function, lambda *kinds: _lanes_if_any(*kinds) or types.float64)
        _elementwise(function, emit, (types.VarArg(types.Any),))
    _declare(spread, lambda _: _LANES)
    _elementwise(spread, lambda _, value: value, (types.Number,))
    _declare(where_less, lambda *_: types.int64)
    lower_builtin(where_less, types.VarArg(types.Any))(_where_less)


def _address(context: Any, builder: Any, called: Any, values: Any) -> Any:
    data = context.make_array(called.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _load(context: Any, builder: Any, called: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, called, values), align=8)


def _store(context: Any, builder: Any, called: Any, values: Any) -> Any:
    value = _convert(context, builder, values[2], called.args[2], _LANES)
    builder.store(value, _address(context, builder, called, values), align=8)
    return context.get_dummy_value()


def _scratch_type(*sizes: Any) -> Any:
    known = all(isinstance(size, types.IntegerLiteral) for size in sizes)
    return types.Array(types.float64, len(sizes), "C") if known else None


def _scratch(context: Any, builder: Any, called: Any, values: Any) -> Any:
    shape = [size.literal_value for size in called.args]
    memory = cgutils.alloca_once(builder, ir.DoubleType(), size=math.prod(shape))
    memory.align = 32
    array = context.make_array(called.return_type)(context, builder)
    strides = [8 * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    populate_array(
        array,
        data=memory,
        shape=[context.get_constant(types.intp, size) for size in shape],
        strides=[context.get_constant(types.intp, stride) for stride in strides],
        itemsize=8,
        meminfo=None,
    )
    return array._getvalue()


def _copy_of(context: Any, builder: Any, called: Any, values: Any) -> Any:
    memory = cgutils.alloca_once(builder, values[0].type.pointee)
    memory.align = 32
    size = context.get_constant(types.intp, called.return_type.size)
    cgutils.raw_memcpy(builder, memory, values[0], size, 1)
    return memory


def register_records(copy_of: _Operation) -> None:
    """Define a record's copy on the stack."""
    _declare(copy_of, lambda kind: kind if isinstance(kind, types.Record) else None)
    lower_builtin(copy_of, types.Record)(_copy_of)


def register_memory(scratch: _Operation, load: _Operation, store: _Operation) -> None:
    """Define stack arrays, and the moves between lanes and contiguous vectors."""

    def contiguous(row: Any) -> bool:
        return (row.dtype, row.ndim, row.layout) == (types.float64, 1, "C")

    _declare(scratch, _scratch_type, literal=True)
    _declare(load, lambda row, _: _LANES if contiguous(row) else None)
    _declare(store, lambda row, *_: types.none if contiguous(row) else None)
    for function, lower in ((scratch, _scratch), (load, _load), (store, _store)):
        lower_builtin(function, types.VarArg(types.Any))(lower)
