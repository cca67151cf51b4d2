"""Explicit vector types for kernels: 8 floats, or 32 saturating 16-bit integers.

They are plain LLVM vectors, so they run on any processor, in as many registers as it needs. Arrays are read as flat
rows of lanes: `load(array, 3)` is the fourth group of 8 (or 32) numbers, whatever the array's shape.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from phylograft.engine.kernels.compiling import helper

LANES = 8
SHORT_LANES = 32
SHORT_MIN = -32768

Lanes = Any  # what annotations call a vector: it exists only in compiled code


class _Vector(types.Type):
    def __init__(self, scalar: Any, lanes: int) -> None:
        super().__init__(f"Vector({scalar}x{lanes})")
        self.scalar, self.lanes = scalar, lanes


_FLOATS, _SHORTS = _Vector(types.float32, LANES), _Vector(types.int16, SHORT_LANES)
_FLOATS_IR, _SHORTS_IR = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(16), SHORT_LANES)
_BITS_IR = ir.VectorType(ir.IntType(32), LANES)
_INDEX_IR = ir.IntType(32)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _FLOATS_IR if vector == _FLOATS else _SHORTS_IR)


def _constant(vector_type: Any, value: float) -> Any:
    return ir.Constant(vector_type, [value] * vector_type.count)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    """A scalar is copied to every lane."""
    if given == vector:
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, vector.scalar), _INDEX_IR(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX_IR, vector.lanes), None))


def _vector_among(*arguments: Any) -> _Vector | None:
    return next((argument for argument in arguments if isinstance(argument, _Vector)), None)


def _lanewise(vector: _Vector, emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [_as_vector(context, builder, value, given, vector) for value, given in zip(values, signature.args)]
        return emit(builder, *operands)

    return generate


def _define_operator(operations: tuple[Any, ...], on_floats: str, on_shorts: str = "") -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if a.type == _FLOATS_IR:
            return getattr(builder, on_floats)(a, b, flags=("contract",))
        return _call(builder, f"llvm.{on_shorts}.sat.v32i16", _SHORTS_IR, a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(signature.return_type, emit)(context, builder, signature, values)

    for operation in operations:
        type_callable(operation)(lambda _: lambda a, b: _vector_among(a, b))
        for pair in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(operation, *pair)(generate)


_define_operator((operator.add, operator.iadd), "fadd", "sadd")
_define_operator((operator.sub, operator.isub), "fsub", "ssub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(">", a, b) if a.type == _FLOATS_IR else builder.icmp_signed(">", a, b)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: _Vector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(index, index.type(vector.lanes))])
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _vector_of(array: Any) -> _Vector:
    if array.layout != "C":
        raise TypeError("vectors come from contiguous arrays")
    return {types.float32: _FLOATS, types.int16: _SHORTS}[array.dtype]


# To mypy an intrinsic is whatever it is called as; its Python signature is numba's business.
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Bytes come as floats."""
    vector = _FLOATS if array.dtype == types.uint8 and array.layout == "C" else _vector_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, vector)
        if array.dtype != types.uint8:
            return builder.load(address, align=2)
        small = builder.bitcast(address, ir.VectorType(ir.IntType(8), LANES).as_pointer())
        return builder.uitofp(builder.load(small, align=1), _FLOATS_IR)

    return vector(array, index), generate


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    vector = _vector_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _as_vector(context, builder, values[2], signature.args[2], vector)
        builder.store(lanes, _address(context, builder, signature, values, vector), align=2)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@_intrinsic
def floats(_: Any, value: Any) -> Any:
    return _FLOATS(value), _lanewise(_FLOATS, lambda _, lanes: lanes)


@_intrinsic
def shorts(_: Any, value: Any) -> Any:
    return _SHORTS(value), _lanewise(_SHORTS, lambda _, lanes: lanes)


@_intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    vector: Any = _vector_among(a, b)
    return vector(a, b), _lanewise(vector, lambda builder, x, y: builder.select(_greater(builder, x, y), x, y))


@_intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    vector: Any = _vector_among(a, b)
    return vector(a, b), _lanewise(vector, lambda builder, x, y: builder.select(_greater(builder, x, y), y, x))


@_intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane: THEN if A > B, else OTHERWISE."""
    vector: Any = _vector_among(a, b)
    emit = _lanewise(vector, lambda builder, x, y, yes, no: builder.select(_greater(builder, x, y), yes, no))
    return vector(a, b, then, otherwise), emit


def _fold(vector: _Vector, combine: Callable[..., Any]) -> Callable[..., Any]:
    """Combines halves until one lane is left, always in the same order."""

    def emit(builder: Any, lanes: Any) -> Any:
        while lanes.type.count > 1:
            half = lanes.type.count // 2
            picks = (ir.Constant(ir.VectorType(_INDEX_IR, half), list(range(at, at + half))) for at in (0, half))
            lanes = combine(builder, *(builder.shuffle_vector(lanes, lanes, pick) for pick in picks))
        return builder.extract_element(lanes, _INDEX_IR(0))

    return _lanewise(vector, emit)


@_intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    return types.float32(_FLOATS), _fold(_FLOATS, lambda builder, a, b: builder.fadd(a, b))


@_intrinsic
def lane_max(_: Any, lanes: Any) -> Any:
    def combine(builder: Any, a: Any, b: Any) -> Any:
        greater = builder.fcmp_ordered(">", a, b) if lanes == _FLOATS else builder.icmp_signed(">", a, b)
        return builder.select(greater, a, b)

    return lanes.scalar(lanes), _fold(lanes, combine)


@_intrinsic
def exponent(_: Any, lanes: Any) -> Any:
    """For positive lanes: the e of lanes = mantissa * 2**e. With `mantissa`, it keeps long products in range."""

    def emit(builder: Any, value: Any) -> Any:
        biased = builder.lshr(builder.bitcast(value, _BITS_IR), _constant(_BITS_IR, 23))
        return builder.sitofp(builder.sub(biased, _constant(_BITS_IR, 127)), _FLOATS_IR)

    return _FLOATS(_FLOATS), _lanewise(_FLOATS, emit)


@_intrinsic
def mantissa(_: Any, lanes: Any) -> Any:
    """From 1 up to 2."""

    def emit(builder: Any, value: Any) -> Any:
        fraction = builder.and_(builder.bitcast(value, _BITS_IR), _constant(_BITS_IR, 0x007FFFFF))
        return builder.bitcast(builder.or_(fraction, _constant(_BITS_IR, 0x3F800000)), _FLOATS_IR)

    return _FLOATS(_FLOATS), _lanewise(_FLOATS, emit)


@_intrinsic
def power_of_two(_: Any, lanes: Any) -> Any:
    """For whole numbers. Those beyond ±120 count as ±120."""

    def emit(builder: Any, value: Any) -> Any:
        least, most = _constant(_FLOATS_IR, -120.0), _constant(_FLOATS_IR, 120.0)
        value = builder.select(_greater(builder, value, least), value, least)
        value = builder.select(_greater(builder, value, most), most, value)
        biased = builder.add(builder.fptosi(value, _BITS_IR), _constant(_BITS_IR, 127))
        return builder.bitcast(builder.shl(biased, _constant(_BITS_IR, 23)), _FLOATS_IR)

    return _FLOATS(_FLOATS), _lanewise(_FLOATS, emit)


@_intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    return _FLOATS(_FLOATS), _lanewise(_FLOATS, lambda builder, x: _call(builder, "llvm.sqrt.v8f32", _FLOATS_IR, x))


def _series(builder: Any, x: Any, coefficients: list[float]) -> Any:
    total = _constant(_FLOATS_IR, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        product = builder.fmul(total, x, flags=("contract",))
        total = builder.fadd(product, _constant(_FLOATS_IR, coefficient), flags=("contract",))
    return total


@_intrinsic
def expm1(_: Any, lanes: Any) -> Any:
    """exp(x) - 1 for x <= 0, with a relative error near 1e-6: the series of x / 32, doubled five times."""

    def emit(builder: Any, value: Any) -> Any:
        floor = _constant(_FLOATS_IR, -16.0)
        x = builder.fmul(builder.select(_greater(builder, value, floor), value, floor), _constant(_FLOATS_IR, 1 / 32))
        result = builder.fmul(x, _series(builder, x, [1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720]))
        for _ in range(5):
            result = builder.fmul(result, builder.fadd(result, _constant(_FLOATS_IR, 2.0)))
        return result

    return _FLOATS(_FLOATS), _lanewise(_FLOATS, emit)


@helper
def log(lanes: Lanes) -> Lanes:
    """The natural logarithm of positive lanes, to within 1e-6 and the rounding of the result."""
    fraction = mantissa(lanes)
    x = (fraction - 1.41421356) / (fraction + 1.41421356)
    square = x * x
    return x * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))) + (exponent(lanes) + 0.5) * 0.69314718


@helper
def float_rows(count: int) -> np.ndarray:
    """Room for COUNT vectors of floats, not cleared, each in one cache line."""
    room = np.empty((count + 1) * LANES, np.float32)
    skip = (-np.int64(room.ctypes.data) & (4 * LANES - 1)) >> 2
    return room[skip : skip + count * LANES]


@helper
def zero_rows(count: int) -> np.ndarray:
    rows = float_rows(count)
    for row in range(count):
        store(rows, row, 0.0)
    return rows


@helper
def short_rows(count: int) -> np.ndarray:
    room = np.empty((count + 1) * SHORT_LANES, np.int16)
    skip = (-np.int64(room.ctypes.data) & 63) >> 1
    return room[skip : skip + count * SHORT_LANES]


def aligned_shorts(count: int, value: int = 0) -> np.ndarray:
    """For Python's side: COUNT vectors of 16-bit integers, each in one cache line."""
    room = np.zeros((count + 1) * SHORT_LANES, np.int16)
    if value:
        room.fill(value)
    skip = (-room.ctypes.data & 63) >> 1
    return room[skip : skip + count * SHORT_LANES]
