"""Powers as plain arithmetic. A call to the C library would stop the engine's loops from vectorising.

Relative errors are near 1e-12. Arguments must be finite: input is validated before it gets here.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from loessmodel.base.compiled import equation

TINY = 1e-30  # stands in for zero under a logarithm or as a divisor

_LN2 = math.log(2)
_MANTISSA_BITS = 52
_ONE = 0x3FF0000000000000
_ROOT_HALF = 0x3FE6A09E667F3BCD
_INTEGER_BITS = 0x4330000000000000  # 2**52: or-ing a small integer into it adds that integer
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits


def _reinterpret(source: Any, target: Any) -> Any:
    def typer(context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typer)


bits_of = _reinterpret(types.float64, types.int64)
from_bits = _reinterpret(types.int64, types.float64)


@equation
def log2(x: float) -> float:
    """For x > 0, by the series of artanh on a mantissa between sqrt(1/2) and sqrt(2)."""
    biased = (bits_of(x) + (_ONE - _ROOT_HALF)) >> _MANTISSA_BITS & 0x7FF
    mantissa = from_bits(bits_of(x) + _ONE - (biased << _MANTISSA_BITS))
    exponent = from_bits(biased | _INTEGER_BITS) - (2.0**52 + 1023)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    series = (1 + s2 * (1 / 3)) + s4 * (
        (1 / 5 + s2 * (1 / 7)) + s4 * ((1 / 9 + s2 * (1 / 11)) + s4 * (1 / 13 + s2 * (1 / 15)))
    )
    return exponent + (2 / _LN2) * s * series


@equation
def exp2(x: float) -> float:
    """By Taylor's series on the fraction. Saturates at 2**-300 and 2**300."""
    x = min(max(x, -300.0), 300.0)
    rounded = x + _ROUNDER
    z = (x - (rounded - _ROUNDER)) * _LN2
    z2 = z * z
    z4 = z2 * z2
    low = (1 + z) + z2 * (1 / 2 + z * (1 / 6))
    middle = (1 / 24 + z * (1 / 120)) + z2 * (1 / 720 + z * (1 / 5040))
    high = (1 / 40320 + z * (1 / 362880)) + z2 * (1 / 3628800)
    return from_bits(bits_of(low + z4 * (middle + z4 * high)) + (bits_of(rounded) << _MANTISSA_BITS))


@equation
def exp(x: float) -> float:
    return exp2(x * (1 / _LN2))


@equation
def power(base: float, exponent: float) -> float:
    """base**exponent, with a base below TINY taken as TINY."""
    return exp2(exponent * log2(max(base, TINY)))
