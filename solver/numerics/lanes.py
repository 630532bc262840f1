"""A Numba type for 16 or 32 paths' values side by side, held in vector registers.

Numba's own vectoriser keeps such values in memory between the nodes of a sweep, which is slower.
LLVM splits the type into whatever registers the CPU has. `+`, `-` and `*` work on lanes, and spread a scalar over
them; a product and a sum fuse where the CPU can.

It is built on `numba.extending` alone. Numba's cache does not see edits to this file from the kernels that use it:
after one, delete the `*.nbi` files.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from solver.numerics.arrays import Floats, within_kernels


def _has_wide_registers() -> bool:
    """By the features that Numba compiles for and keys its cache by, so that cached code has the same lanes."""
    with suppress(RuntimeError, AttributeError):  # where LLVM cannot tell, or Numba has changed
        given = config.CPU_FEATURES
        return "+avx512f" in (binding.get_host_cpu_features().flatten() if given is None else given)
    return False


GROUP = 32
"""Paths come in multiples of this, on any CPU."""
LANES = GROUP if _has_wide_registers() else GROUP // 2
"""Two registers of single precision. With four, the scheme's sweep no longer fits in AVX2's, and is half as slow again.
Results depend on it by rounding at most."""
_CACHE_LINE = 64

_typed_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


inlined: Callable[[Callable[..., Any]], Callable[..., Any]] = njit(inline="always")
"""For a kernel's helper that takes or returns lanes, so that they stay in registers."""


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), LANES))


register_model(_Lanes)(_LanesModel)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[at], signature.args[at], types.intp) for at in (1, 2))
    first = builder.gep(builder.gep(array.data, [builder.mul(row, builder.extract_value(array.shape, 1))]), [column])
    return builder.bitcast(first, context.get_value_type(_Lanes(array_type.dtype)).as_pointer())


def _is_matrix(array: Any) -> bool:
    return bool(array.ndim == 2 and array.layout == "C")


@_typed_intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]`, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_Lanes(array.dtype)(array, row, column), generate) if _is_matrix(array) else None


@_typed_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column : column + LANES] = value`, with no bounds check."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    fits = _is_matrix(array) and value == _Lanes(array.dtype)
    return (types.none(array, row, column, value), generate) if fits else None


@_typed_intrinsic
def prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Starts to bring what `load` would read into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bytes_, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        start = builder.bitcast(_address(context, builder, signature, arguments), bytes_)
        kind = ir.FunctionType(ir.VoidType(), [bytes_, number, number, number])
        for offset in range(0, LANES * array.dtype.bitwidth // 8 + 1, _CACHE_LINE):
            line = builder.gep(start, [number(offset)])  # to be read, kept near, and as data
            builder.call(
                builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [line, *map(number, (0, 3, 1))]
            )
        return context.get_dummy_value()

    return (types.none(array, row, column), generate) if _is_matrix(array) else None


def _as_lanes(context: Any, builder: Any, value: Any, value_type: Any, lanes: _Lanes) -> Any:
    if value_type == lanes:
        return value
    vector, index = context.get_value_type(lanes), ir.IntType(32)
    scalar = context.cast(builder, value, value_type, lanes.dtype)
    first = builder.insert_element(ir.Constant(vector, ir.Undefined), scalar, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))


@_typed_intrinsic
def filled(_: Any, like: Any, value: Any) -> Any:
    """Lanes that all hold `value`, in the precision of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[1], value, signature.return_type)

    return _Lanes(like.dtype)(like, value), generate


@_typed_intrinsic
def less_product(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """`total - factor * lanes`, with this product fused and no other: a recurrence then waits on one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(lanes)
        name = f"llvm.fmuladd.v{LANES}f{lanes.dtype.bitwidth}"
        fused = builder.module.declare_intrinsic(name, fnty=ir.FunctionType(vector, [vector] * 3))
        factors = _as_lanes(context, builder, arguments[1], factor, lanes)
        return builder.call(fused, [factors, builder.fneg(arguments[2]), arguments[0]])

    return lanes(lanes, factor, lanes), generate


@_typed_intrinsic
def clamped(_: Any, lanes: Any, least: Any, most: Any) -> Any:
    """Each lane, moved to between two numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        for at, within in (1, ">"), (2, "<"):
            bound = _as_lanes(context, builder, arguments[at], signature.args[at], lanes)
            value = builder.select(builder.fcmp_ordered(within, value, bound), value, bound)
        return value

    return lanes(lanes, least, most), generate


@_typed_intrinsic
def any_above(_: Any, lanes: Any, bound: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above = builder.fcmp_ordered(">", arguments[0], _as_lanes(context, builder, arguments[1], bound, lanes))
        return builder.icmp_unsigned("!=", builder.bitcast(above, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(lanes, bound), generate


def _define(operation: Any, instruction: str) -> None:
    """Not by `overload`, which runs the whole compiler for each use of the operator."""

    def typer(left: Any, right: Any) -> Any:
        lanes, other = (left, right) if isinstance(left, _Lanes) else (right, left)
        return lanes if isinstance(lanes, _Lanes) and (other == lanes or isinstance(other, types.Number)) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        operands = (_as_lanes(context, builder, arguments[at], signature.args[at], lanes) for at in (0, 1))
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(operation)(lambda _: typer)
    for operands in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        lower_builtin(operation, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


@within_kernels
def zeros(rows: int, dtype: np.dtype[Any]) -> Floats:
    """A (rows, LANES) matrix that starts on a cache line, so that no load straddles two."""
    room = np.zeros(rows * LANES + _CACHE_LINE, dtype)
    start = (_CACHE_LINE - np.int64(room.ctypes.data) % _CACHE_LINE) // room.itemsize
    return room[start : start + rows * LANES].reshape(rows, LANES)


def padded(columns: Floats) -> Floats:
    """The matrix, contiguous, with zero columns added up to a multiple of LANES."""
    missing = -columns.shape[1] % LANES
    return np.ascontiguousarray(np.pad(columns, ((0, 0), (0, missing))) if missing else columns)
