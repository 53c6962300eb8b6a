"""Logarithms of tail probabilities in floats, which stay right long after the tails underflow."""

import math

from rarebench.compiled import bare_kernel

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_ROOT_HALF = math.sqrt(0.5)


@bare_kernel
def log_normal_tail(z: float) -> float:
    """log P(Z > z). Its negative turns a standard normal into a standard exponential."""
    if z < -2:
        return math.log1p(-math.erfc(-z * _ROOT_HALF) / 2)
    if z < 37:
        return math.log(math.erfc(z * _ROOT_HALF) / 2)
    r = 1 / (z * z)
    series = r * (-1 + r * (3 + r * (-15 + r * (105 - 945 * r))))
    return math.log1p(series) - z * z / 2 - math.log(z) - _LOG_ROOT_TWO_PI
