"""Crude Monte Carlo: simulate the problem as it stands, and average.

For a probability p the relative variance per sample is (1 − p)/p, so the method fails once the budget is
below 1/p: it then returns 0, with an interval that still holds the answer.
"""

import numpy as np

import rarebench as rb
from rarebench_reference.crude import paths, static, sums

# A problem's own description comes before its general one, which costs more to simulate.
_METHODS = {**sums.METHODS, **paths.METHODS, **static.METHODS}


@rb.estimator(accepts=_METHODS)
def crude(model: object, budget: int, rng: np.random.Generator) -> rb.Estimate:
    """Plain simulation: the baseline that every gain is measured against."""
    return _METHODS[type(model)](model, budget, rng)
