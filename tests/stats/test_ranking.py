import math

import numpy as np

from rarebench.stats.measures import LogCost
from rarebench.stats.ranking import FALSE_LOSS, leaders


def test_a_difference_within_the_noise_is_a_tie():
    costs = {"far": LogCost(1.0, 0.05), "near": LogCost(0.1, 0.05), "best": LogCost(0.0, 0.05)}
    assert leaders(costs) == ["best", "near"]
    assert leaders(costs, noise=0.5) == ["best", "near", "far"]


def test_zero_variance_beats_all_but_zero_variance():
    exact = LogCost(-math.inf, 0.0)
    assert leaders({"a": exact, "good": LogCost(-50, 3.0), "b": exact}) == ["a", "b"]
    assert leaders({}) == []


def test_one_of_several_equal_methods_is_seldom_left_out():
    trials, rng = 3000, np.random.default_rng(1)
    lost = sum(
        "0" not in leaders({str(i): LogCost(value, 1.0) for i, value in enumerate(rng.standard_normal(6))})
        for _ in range(trials)
    )
    assert 0 < lost < trials * FALSE_LOSS + 3 * math.sqrt(trials * FALSE_LOSS)
