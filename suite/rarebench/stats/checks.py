"""The statistical checks behind a verdict. Each passes, fails or stays open on one sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from rarebench.stats.intervals import mean_bounds, moments, share_bounds
from rarebench.stats.measures import LogCost, Status, log_cost, status_of
from rarebench.stats.sample import Sample

TOLERANCE = 0.05

# One-sided error rates. A pass may come at any of about ten looks, which together must stay under 1%.
# A failure is suspected on the sample at hand, and counts only when fresh seeds confirm it.
PASS, SUSPECT, CONFIRM = 5e-4, 5e-3, 5e-6

ONE_LOOK = 5e-3
"""The level of a pass on a sample that cannot grow, where there is no second chance to allow for."""

HESITATE = 0.05
"""A hint of bias at this level puts a pass off for another look, which finds biases inside the tolerance."""

COVERAGE_PASS, COVERAGE_FAIL = 0.05, 0.02
GROWTH_PASS, GROWTH_FAIL = 1.5, 1.1

FIRST_LOOK, CAP = 200, 12_800

BASELINE_ERROR = 0.04
"""The standard error in log cost that a baseline is written to. Past it, some growths could be shown
neither to pass nor to fail, however long the gate ran."""


@dataclass(frozen=True)
class Standard:
    """What a cell is held to, and what helps to explain a failure."""

    unbiased: bool = True
    tolerance: float = TOLERANCE
    budget: int | None = None
    tags: Sequence[str] = ()
    probability: bool = True
    per_sample: bool = True
    """Whether work is counted in samples, not in steps."""
    baseline: LogCost | None = None


@dataclass(frozen=True)
class Check:
    """One check's outcome. ``low`` and ``high`` bound the effect; ``side`` is the direction of a failure."""

    name: Literal["bias", "coverage", "efficiency"]
    state: Literal["pass", "fail", "open"]
    effect: float = math.nan
    low: float = math.nan
    high: float = math.nan
    side: int = 0


def run_checks(sample: Sample, standard: Standard, tail: float, passing: float = PASS) -> list[Check]:
    """Every check that applies. It fails at the one-sided level ``tail``, and passes at ``passing``."""
    status = status_of(sample)
    checks = [_bias(sample, status, standard, tail, passing), _coverage(sample, tail, passing)]
    if standard.baseline is not None and status != "no hits":
        checks.append(_efficiency(sample, standard.baseline, tail))
    return [check for check in checks if check is not None]


def _bias(sample: Sample, status: Status, standard: Standard, tail: float, passing: float) -> Check:
    if status == "no hits" and _crude_would_hit(sample, standard):
        return Check("bias", "fail", -1.0, side=-1)
    if len(sample) < 2 or status == "no hits":
        return Check("bias", "open")
    if status == "exact":
        return Check("bias", "pass", 0.0, 0.0, 0.0)
    spread = moments(sample.estimate - sample.truth)
    if status == "unreliable":
        return _gross_bias(sample, spread.mean, tail)
    low, high = mean_bounds(spread, passing)
    # With identical results the spread says nothing; `faults` has judged whether they are acceptable.
    if spread.sd > 0:
        allowed = sample.slack * sample.truth + (0 if standard.unbiased else standard.tolerance)
        least, most = mean_bounds(spread, tail)
        if least > allowed or most < -allowed:
            return Check("bias", "fail", spread.mean, low, high, 1 if spread.mean > 0 else -1)
    within = sample.truth > 0 and -standard.tolerance < low and high < standard.tolerance
    return Check("bias", "pass" if within else "open", spread.mean, low, high)


def _crude_would_hit(sample: Sample, standard: Standard) -> bool:
    """Whether crude Monte Carlo would expect a hundred hits here, so that rarity is no excuse for none."""
    if not standard.probability or standard.budget is None:
        return False
    samples = len(sample) * (standard.budget if standard.per_sample else 1)
    return math.log(samples) + sample.log_exact > math.log(100)


def _gross_bias(sample: Sample, bias: float, tail: float) -> Check:
    """What can be said when a few replications carry the mean, and no normal approximation holds."""
    estimates = sample.estimate
    # Bet a share of one's wealth on each estimate. If their mean is 1, Markov's inequality bounds the end.
    stakes = (0.5, 0.05, 0.005)
    if estimates.min() >= 0:
        wealth = max(np.log1p(stake * (estimates - 1)).sum() for stake in stakes)
        if wealth > math.log(len(stakes) / tail):
            return Check("bias", "fail", bias, side=1)
    # No sample can rule out huge values that are too rare to see. But a method that keeps finding the
    # event and never comes near its probability is no use, whatever its expectation.
    if np.count_nonzero(estimates) >= 100 and estimates.max() < 0.5:
        return Check("bias", "fail", bias, side=-1)
    return Check("bias", "open", bias)


def _coverage(sample: Sample, tail: float, passing: float) -> Check | None:
    below, above, given = sample.misses
    if not given:
        return None
    covered = given - below - above
    low, high = share_bounds(covered, given, passing)
    if low > sample.level - COVERAGE_PASS:
        return Check("coverage", "pass", covered / given, low, high)
    if share_bounds(covered, given, tail)[1] < sample.level - COVERAGE_FAIL:
        return Check("coverage", "fail", covered / given, low, high, -1)
    return Check("coverage", "open", covered / given, low, high)


def _efficiency(sample: Sample, baseline: LogCost, tail: float) -> Check | None:
    cost = log_cost(sample, sample.work)
    if cost is None:
        return None
    growth, error = cost.value - baseline.value, math.hypot(cost.error, baseline.error)
    low, high = growth + error * special.ndtri(PASS), growth - error * special.ndtri(PASS)
    factors = [math.exp(min(x, 700)) for x in (growth, low, high)]
    if high < math.log(GROWTH_PASS):
        return Check("efficiency", "pass", factors[0], factors[1], factors[2])
    if growth + error * special.ndtri(tail) > math.log(GROWTH_FAIL):
        return Check("efficiency", "fail", factors[0], factors[1], factors[2], 1)
    # A noisy baseline can still show a regression, but it must not hold up a pass for ever.
    noisy = baseline.error > BASELINE_ERROR and (cost.error <= baseline.error or len(sample) >= CAP)
    if noisy and growth < math.log(GROWTH_PASS):
        return None
    return Check("efficiency", "open", factors[0], factors[1], factors[2])
