"""Conditional Monte Carlo for sums with heavy tails, after Asmussen and Kroese.

By symmetry, P(S > x) is n times the probability that the sum exceeds x and the last term is the largest.
Given the sum S′ and the maximum M′ of the others, that is a tail of the last term, so each sample weighs

    n·P(X > max(M′, x − S′)).

The relative error stays bounded as x grows for Pareto terms, and for Weibull terms of small shape.

It fails where the sum gets there by many large terms instead of one: Weibull shapes near 1, or many terms and
a moderate level. Its interval is too short for Pareto terms of index 2 or less far in the tail, where the
estimate is very precise but most of its variance comes from samples that a run does not see.
"""

import math

import numpy as np

import rarebench as rb
from rarebench import laws
from rarebench.compiled import bare_kernel
from rarebench_reference._arrays import Floats
from rarebench_reference._averages import EMPTY, add_all, mean_weight
from rarebench_reference._draws import draw, pack
from rarebench_reference._sums import block_sizes, single_term


def _check(model: rb.SumModel) -> None:
    if not isinstance(model.term, laws.Pareto | laws.Weibull):
        raise rb.NotApplicable("needs terms with a heavy tail: Pareto or Weibull")
    if [high for _, high in model.intervals] != [math.inf]:
        raise rb.NotApplicable("needs an upper tail of the sum")


@rb.estimator(accepts=rb.SumModel, check=_check)
def asmussen_kroese(model: rb.SumModel, budget: int, rng: np.random.Generator) -> rb.Estimate:
    """Conditional Monte Carlo for heavy tails: the largest term is integrated out."""
    term, n = model.term, model.n
    level = n * float(model.intervals[0][0])
    if n == 1:
        return single_term(term.log_tail(np.array([level]))[0])
    tally = EMPTY
    for size in block_sizes(budget):
        needs = np.empty(size)
        _fill_needs(needs, pack(term), n, level, rng)
        tally = add_all(tally, math.log(n) + term.log_tail(needs))
    return mean_weight(tally, budget, work=budget)


@bare_kernel
def _fill_needs(needs: Floats, law: Floats, n: int, level: float, rng: np.random.Generator) -> None:
    for j in range(len(needs)):
        total = largest = 0.0
        for _ in range(n - 1):
            term = draw(law, rng)
            total, largest = total + term, max(largest, term)
        needs[j] = max(largest, level - total)
