"""Explicit SIMD for Numba: a short vector of doubles that behaves like a number.

One instruction works on every position of such a vector at once, and a position is a *lane*. The
kernels put either neighbouring rows of data in the lanes (`load`, `fill`) or the states of a latent
(`load_states`, `fill_states`).

LLVM lowers these vectors to whatever the processor has. Unlike auto-vectorised loops, they need
no alias checks or remainder loops, keep accumulators in registers, and have `exp` and `log`.
Arrays are C-contiguous, and padded by the caller to a whole number of vectors.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen, config
from numba.extending import lower_builtin, models, register_model, type_callable

# The processor compiled for, which may not be the host. Numba's cache is keyed by the same string.
_TARGET = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES  # type: ignore[attr-defined]
#: Rows in a vector: two registers, so that two chains of instructions overlap.
ROW_LANES = 16 if "+avx512f" in _TARGET else 8
#: Rows are padded to a multiple of this, so that any machine of a cluster can take them.
ROW_PADDING = 16
#: States in a vector, where the same small matrix operation runs for every state.
STATE_LANES = 8
#: `exp` gives 0 below this, which keeps slow subnormal numbers out of later products.
EXP_UNDERFLOW = -230.0

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_FUSE = ("contract",)
intrinsic: Callable[[Any], Any] = extending.intrinsic  # callers omit the first argument


class Lanes(types.Type):
    """Numba's type for a vector of `width` doubles."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(_DOUBLE, lanes.width))


def _broadcast(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty = ir.Constant(ir.VectorType(_DOUBLE, width), ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, width), None))


def _address(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    """The address of `array[index, start]`, the first three arguments."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    index, start = (context.cast(builder, args[i], signature.args[i], types.intp) for i in (1, 2))
    offset = builder.add(builder.mul(index, builder.extract_value(array.shape, 1)), start)
    pointer = builder.gep(array.data, [offset])
    return builder.bitcast(pointer, ir.VectorType(_DOUBLE, width).as_pointer())


def _sources(width: int) -> tuple[Any, Any]:
    """`load(array, index, start)` and `fill(number)` for vectors of this width."""

    def load(_: Any, array: Any, index: Any, start: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, width), align=8)

        return (Lanes(width)(array, index, start), build) if array.layout == "C" else None

    def fill(_: Any, number: Any) -> Any:
        return Lanes(width)(types.float64), lambda _, b, __, args: _broadcast(b, args[0], width)

    return intrinsic(load), intrinsic(fill)


load, fill = _sources(ROW_LANES)
load_states, fill_states = _sources(STATE_LANES)


@intrinsic
def store(_: Any, array: Any, index: Any, start: Any, value: Any) -> Any:
    """Write `value` to `array[index, start:start + width]`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args, value.width), align=8)

    return (types.void(array, index, start, value), build) if array.layout == "C" else None


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], value.width
        while width > 1:
            width //= 2
            mask = ir.VectorType(_INT32, width)
            low, high = (
                builder.shuffle_vector(vector, vector, mask(list(range(first, first + width))))
                for first in (0, width)
            )
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, _INT32(0))

    return types.float64(value), build


def _define_binary(function: Any, build: Callable[[Any, Any, Any], Any]) -> Any:
    """Let `function` take two vectors, or a vector and a number."""

    @type_callable(function)
    def _(context: Any) -> Any:
        return lambda a, b: next((side for side in (a, b) if isinstance(side, Lanes)), None)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = signature.return_type.width
        return build(builder, *(_broadcast(builder, arg, width) for arg in args))

    for sides in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
        lower_builtin(function, *sides)(lower)
    return function


for _operators, _build in (
    ((operator.add, operator.iadd), lambda b, x, y: b.fadd(x, y, flags=_FUSE)),
    ((operator.sub, operator.isub), lambda b, x, y: b.fsub(x, y, flags=_FUSE)),
    ((operator.mul, operator.imul), lambda b, x, y: b.fmul(x, y, flags=_FUSE)),
    ((operator.truediv,), lambda b, x, y: b.fdiv(x, y)),
):
    for _operator in _operators:
        _define_binary(_operator, _build)


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    return _define_binary(lambda a, b: None, build)


@_binary
def maximum(builder: Any, x: Any, y: Any) -> Any:
    """The larger of the two; `y` where either is NaN."""
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


@_binary
def minimum(builder: Any, x: Any, y: Any) -> Any:
    """The smaller of the two; `y` where either is NaN."""
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


@_binary
def equals(builder: Any, x: Any, y: Any) -> Any:
    """1 where the two are equal, else 0; so `equals(x, x)` marks what is not NaN."""
    return builder.select(builder.fcmp_ordered("==", x, y), x.type(1.0), x.type(0.0))


@_binary
def replace_nan(builder: Any, x: Any, y: Any) -> Any:
    """`y` where `x` is NaN, else `x`."""
    return builder.select(builder.fcmp_ordered("==", x, x), x, y)


def _unary(build: Callable[[Any, Any], Any]) -> Any:
    def typer(_: Any, x: Any) -> Any:
        return x(x), lambda _, builder, __, args: build(builder, args[0])

    return intrinsic(typer)


def _multiply_add(builder: Any, x: Any, y: Any, z: Any) -> Any:
    return builder.fadd(builder.fmul(x, y, flags=_FUSE), z, flags=_FUSE)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    value = x.type(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = _multiply_add(builder, value, x, x.type(coefficient))
    return value


@_unary
def sqrt(builder: Any, x: Any) -> Any:
    """The square root."""
    signature = ir.FunctionType(x.type, [x.type])
    name = f"llvm.sqrt.v{x.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [x])


@_unary
def exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^n exp(r) with |r| <= log(2) / 2, for x up to 700; relative error under 1e-13."""
    real, whole = x.type, ir.VectorType(_INT64, x.type.count)
    in_range = builder.fcmp_ordered(">", x, real(EXP_UNDERFLOW))
    x = builder.select(in_range, x, real(0.0))
    # Adding 1.5 * 2^52 rounds to a whole number, and leaves it in the low bits.
    rounder = real(1.5 * 2.0**52)
    shifted = _multiply_add(builder, x, real(1 / math.log(2)), rounder)
    r = _multiply_add(builder, builder.fsub(shifted, rounder), real(-math.log(2)), x)
    series = _polynomial(builder, r, [1 / math.factorial(power) for power in range(12)])
    exponent = builder.shl(builder.bitcast(shifted, whole), whole(52))
    value = builder.bitcast(builder.add(builder.bitcast(series, whole), exponent), real)
    return builder.select(in_range, value, real(0.0))


@_unary
def log(builder: Any, x: Any) -> Any:
    """log(2^n m) = n log 2 + 2 atanh((m - 1) / (m + 1)), for x > 0; 0 gives about -709."""
    real, whole = x.type, ir.VectorType(_INT64, x.type.count)
    bits = builder.bitcast(x, whole)
    sqrt_half = whole(0x3FE6A09E667F3BCD)  # m lies between this and twice this
    n = builder.ashr(builder.sub(bits, sqrt_half), whole(52))
    m = builder.bitcast(builder.sub(bits, builder.shl(n, whole(52))), real)
    s = builder.fdiv(builder.fsub(m, real(1.0)), builder.fadd(m, real(1.0)))
    series = _polynomial(builder, builder.fmul(s, s), [2 / (2 * term + 1) for term in range(9)])
    n = builder.sitofp(builder.trunc(n, ir.VectorType(_INT32, real.count)), real)
    return _multiply_add(builder, n, real(math.log(2)), builder.fmul(s, series))
