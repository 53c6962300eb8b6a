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
