"""Logarithms and trigonometry that give the same bits on every processor.

The C library picks its code by the processor, and the last bits differ. IEEE 754 fixes those of
+, -, *, / and the square root, so these functions use nothing else: each shrinks its argument and
sums a Taylor series. They are good to a few units in the last place.
"""

import math

import numpy as np

from ecen_mpi.jit.kernels import cold_helper, helper

# Each series is in the square of the argument, from the highest power down.
_ATANH = tuple(1 / (2 * n + 1) for n in reversed(range(10)))
_ATAN = tuple((-1) ** n / (2 * n + 1) for n in reversed(range(9)))
_ASIN = tuple(math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in reversed(range(8)))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in reversed(range(9)))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in reversed(range(9)))

_ATAN_OF_QUARTERS = (0.0, 0.24497866312686414, 0.4636476090008061, 0.6435011087932844, math.pi / 4)
_SMALL_SINE = 0.125  # up to which the series of the arcsine reaches the last place
_ABSURD = 1e15  # radians
_LN_2 = 0.6931471805599453
_HALF_ROOT_2 = int(np.float64(math.sqrt(0.5)).view(np.int64))
_RIGHT_ANGLE = math.pi / 2
_RIGHT_ANGLE_HEAD = int(_RIGHT_ANGLE * 2**30) / 2**30  # whose small multiples are exact
_RIGHT_ANGLE_TAIL = _RIGHT_ANGLE - _RIGHT_ANGLE_HEAD + 6.123233995736766e-17


@helper
def log(x: float) -> float:
    """Return the natural logarithm of a positive number, with the same bits on every processor.

    With x = m 2^e and m near 1, ln m = 2 atanh((m - 1)/(m + 1)).
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _HALF_ROOT_2) >> 52
    near_one = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio, series = (near_one - 1.0) / (near_one + 1.0), 0.0
    for term in _ATANH:
        series = series * (ratio * ratio) + term
    return exponent * _LN_2 + 2.0 * ratio * series


@helper
def _wave(x: float, quarters: int) -> float:
    """Return sin(x + quarters * pi / 2), for x in radians."""
    turns = int(np.floor(min(_ABSURD, max(-_ABSURD, x)) * (1 / _RIGHT_ANGLE) + 0.5))
    rest = (x - turns * _RIGHT_ANGLE_HEAD) - turns * _RIGHT_ANGLE_TAIL
    rest = min(1.0, max(-1.0, rest))  # which it is already, unless x is absurd
    quadrant, square = turns + quarters, rest * rest
    sine = cosine = 0.0
    for n in range(len(_SIN)):  # both at once take no longer than one
        sine, cosine = sine * square + _SIN[n], cosine * square + _COS[n]
    value = cosine if quadrant & 1 else rest * sine
    return -value if quadrant & 2 else value


@helper
def sin(x: float) -> float:
    return _wave(x, 0)


@helper
def cos(x: float) -> float:
    return _wave(x, 1)


@cold_helper
def atan2(y: float, x: float) -> float:
    """Return the angle of the point (x, y), from 0 to pi radians. `y` must not be negative."""
    if y == 0.0:
        return math.pi if x < 0.0 else 0.0
    tangent = min(y, abs(x)) / max(y, abs(x))
    quarters = int(4.0 * tangent + 0.5)
    rest, series = (tangent - 0.25 * quarters) / (1.0 + 0.25 * quarters * tangent), 0.0
    for term in _ATAN:
        series = series * (rest * rest) + term
    angle = _ATAN_OF_QUARTERS[quarters] + rest * series
    angle = _RIGHT_ANGLE - angle if y > abs(x) else angle
    return math.pi - angle if x < 0.0 else angle


@helper
def asin(x: float) -> float:
    """Return the arcsine in radians of `x`, which must be from 0 to 1."""
    if x > _SMALL_SINE:
        return atan2(x, math.sqrt((1.0 - x) * (1.0 + x)))
    series = 0.0
    for term in _ASIN:
        series = series * (x * x) + term
    return x * series


@helper
def acos(x: float) -> float:
    """Return the arccosine in radians of `x`, which must be from -1 to 1."""
    return atan2(math.sqrt((1.0 - x) * (1.0 + x)), x)
