"""Teaches Numba a number that is sixteen float32 lanes, so that a kernel reads as if it handled one.

A compiler vectorises a loop only when it can prove that safe, and never one that calls exp or log. Arithmetic
on a `Vector` always becomes the processor's widest instructions. No speech is in this file, and none of it
is needed to follow a kernel.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, models, overload, register_model
from numba.np.arrayobj import populate_array
from numpy.polynomial import Chebyshev, Polynomial

from robustlab.core.units import Array
from robustlab.simd.compiling import inlined
from robustlab.simd.fallback import LANES

Vector: TypeAlias = Any
"""A plain number that meets one goes into every lane. A comparison gives 1 or 0 in each."""

intrinsic: Any = extending.intrinsic  # Its stubs do not know that Numba supplies the first argument.

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_FRACTION_BITS, _EXPONENT_BIAS = ir.Constant(_INTEGERS, [23] * LANES), ir.Constant(_INTEGERS, [127] * LANES)


class _VectorType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, (types.Float, types.Integer)) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


_VECTOR = _VectorType("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


@lower_cast(types.Number, _VectorType)
def _into_every_lane(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _instruction(emit: Callable[..., Any]) -> Any:
    """A function of one, two or three vectors. `emit` gets LLVM's builder and those vectors."""

    def typed(count: int) -> Any:
        return _VECTOR(*[_VECTOR] * count), lambda _, builder, __, values: emit(builder, *values)

    forms = [lambda _, a: typed(1), lambda _, a, b: typed(2), lambda _, a, b, c: typed(3)]
    return intrinsic(forms[emit.__code__.co_argcount - 2])


def _define(operators: list[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    instruction = _instruction(emit)
    for operation in operators:
        overload(operation)(lambda a, b: (lambda a, b: instruction(a, b)) if _VECTOR in (a, b) else None)


def _call(builder: Any, name: str, x: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), [x])


# "contract" lets a product and a sum be one instruction. Nothing is reordered, so results repeat exactly.
_define([operator.add, operator.iadd], lambda b, x, y: b.fadd(x, y, flags=["contract"]))
_define([operator.sub, operator.isub], lambda b, x, y: b.fsub(x, y, flags=["contract"]))
_define([operator.mul, operator.imul], lambda b, x, y: b.fmul(x, y, flags=["contract"]))
_define([operator.truediv], lambda b, x, y: b.fdiv(x, y))
_define([operator.gt], lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _FLOATS))
_define([operator.eq], lambda b, x, y: b.uitofp(b.fcmp_ordered("==", x, y), _FLOATS))

maximum = _instruction(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), y, x))
minimum = _instruction(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), y, x))
where = _instruction(lambda b, test, x, y: b.select(b.fcmp_ordered("!=", test, _FLOATS(None)), x, y))
absolute = _instruction(lambda b, x: _call(b, "fabs", x))
sqrt = _instruction(lambda b, x: _call(b, "sqrt", x))
rint = _instruction(lambda b, x: _call(b, "rint", x))
# 2ⁿ and ⌊log₂ x⌋, by writing and reading the exponent's bits.
power_of_two = _instruction(
    lambda b, n: b.bitcast(b.shl(b.add(b.fptosi(n, _INTEGERS), _EXPONENT_BIAS), _FRACTION_BITS), _FLOATS)
)
exponent = _instruction(
    lambda b, x: b.sitofp(b.sub(b.lshr(b.bitcast(x, _INTEGERS), _FRACTION_BITS), _EXPONENT_BIAS), _FLOATS)
)


@intrinsic
def lane_sum(_: Any, x: Any) -> Any:
    """The sum of the lanes, as a plain number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _FLOATS])
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{LANES}f32")
        return builder.call(add, [ir.FloatType()(-0.0), *values], fastmath=["reassoc"])  # In pairs.

    return types.float32(_VECTOR), emit


@intrinsic
def _view(_: Any, floats: Any, shape: Any) -> Any:
    if floats.dtype != types.float32 or floats.layout != "C":
        return None
    kind = types.Array(_VECTOR, len(shape), "C", aligned=False)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, view = context.make_array(floats)(context, builder, values[0]), context.make_array(kind)
        view, lengths = view(context, builder), cgutils.unpack_tuple(builder, values[1])
        strides = [context.get_constant(types.intp, 4 * LANES)]
        for length in lengths[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.bitcast(source.data, view.data.type)
        populate_array(view, data, lengths, strides, strides[-1], source.meminfo)
        context.nrt.incref(builder, floats, values[0])
        return view._getvalue()

    return kind(floats, types.UniTuple(types.intp, len(shape))), emit


@inlined
def vectors(floats: Array) -> Array:
    """A float32 array whose last axis is the lanes, seen as an array of vectors."""
    return _view(floats, floats.shape[:-1])


@inlined
def four_from(first: int, last: int) -> tuple[Any, Any, Any, Any]:
    """Four indices in a row, none beyond `last`. Unsigned ones need no test for wrapping round."""
    a, b, c = min(first + 1, last), min(first + 2, last), min(first + 3, last)
    return np.uintp(first), np.uintp(a), np.uintp(b), np.uintp(c)


@inlined
def scratch(shape: tuple[int, ...]) -> Array:
    """`np.empty` for vectors."""
    count = 1
    for length in shape:
        count *= length
    raw = np.empty((count + 1) * LANES, np.float32)
    return _view(raw[LANES - np.intp(raw.ctypes.data) // 4 % LANES :], shape)


# exp, log and erfcx of a `Vector`, to the precision of float32.

_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # So few bits that its product with an exponent is exact.
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(8))
_ARTANH_SERIES = tuple(1 / power for power in range(1, 10, 2))


def _erfcx_series() -> tuple[float, ...]:
    """(2 + z) erfcx(z) is nearly a polynomial in u = (2 − z)/(2 + z), which takes all z ≥ 0 to (−1, 1]."""
    from scipy.special import erfcx

    fitted = Chebyshev.interpolate(lambda u: 4 / (1 + u) * erfcx(2 * (1 - u) / (1 + u)), 12)
    return tuple(map(float, fitted.convert(kind=Polynomial).coef))


_ERFCX_SERIES = _erfcx_series()


@inlined
def _polynomial(x: Vector, series: tuple[float, ...]) -> Vector:
    total = series[-1] * x + series[-2]
    for power in range(len(series) - 3, -1, -1):
        total = total * x + series[power]
    return total


@inlined
def exp(x: Vector) -> Vector:
    """eˣ = 2ⁿ eʳ, with r small. x is held within ±87, beyond which float32 has no normal numbers."""
    held = minimum(maximum(x, -87), 87)
    n = rint(held * (1 / _LN2))
    return power_of_two(n) * _polynomial(held - n * _LN2_HEAD - n * (_LN2 - _LN2_HEAD), _EXP_SERIES)


@inlined
def log(x: Vector) -> Vector:
    """log(2ⁿ m) = n log 2 + 2 artanh((m − 1)/(m + 1)), with m near 1. For x > 0."""
    n = exponent(x * 2**0.5)
    power = power_of_two(n)
    ratio = (x - power) / (x + power)
    return n * _LN2 + 2 * ratio * _polynomial(ratio * ratio, _ARTANH_SERIES)


@inlined
def erfcx(z: Vector) -> Vector:
    """e^(z²) erfc(z), for z ≥ 0."""
    scale = 1 / (2 + z)
    return scale * _polynomial((2 - z) * scale, _ERFCX_SERIES)
