"""exp, log and erfcx of a `Vector`, to the precision of float32."""

import math

from numpy.polynomial import Chebyshev, Polynomial

from robustlab.simd.compiling import inlined
from robustlab.simd.vectors import Vector, exponent, maximum, minimum, power_of_two, rint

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
