"""Problems about n independent terms."""

from dataclasses import dataclass

from rarebench.laws import Law
from rarebench.models import Model


@dataclass(frozen=True)
class SumModel(Model):
    """The probability that the mean of ``n`` independent terms of law ``term`` is in one of ``intervals``.

    The intervals are open and disjoint, and may be infinite. For terms on the integers their ends lie
    half-way between two possible means, so rounding never decides a hit.
    """

    term: Law
    n: int
    intervals: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class TypeModel(Model):
    """The probability that the counts of ``n`` independent symbols meet ``constraints @ counts >= bounds``.

    Symbol i has probability ``probabilities[i]``, which is positive. Each row of ``constraints`` has one
    coefficient per symbol. Coefficients and bounds are whole, so rounding never decides a hit.
    """

    probabilities: tuple[float, ...]
    n: int
    constraints: tuple[tuple[int, ...], ...]
    bounds: tuple[int, ...]
