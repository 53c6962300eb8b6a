"""Crude Monte Carlo on a function of standard normals."""

from collections.abc import Callable
from typing import Any

import numpy as np

import rarebench as rb
from rarebench.compiled import evaluate, kernel
from rarebench_reference._arrays import Ints
from rarebench_reference._averages import hit_share
from rarebench_reference._draws import fill_normal


def _probability(model: rb.ScoreModel, budget: int, rng: np.random.Generator) -> rb.Estimate:
    return hit_share(_count_hits(model.handle, model.dim, model.threshold, budget, rng), budget, work=budget)


METHODS: dict[type[Any], Callable[..., rb.Estimate]] = {rb.ScoreModel: _probability}


@kernel
def _count_hits(score: Ints, dim: int, threshold: float, samples: int, rng: np.random.Generator) -> int:
    x, hits = np.empty(dim), 0
    for _ in range(samples):
        fill_normal(x, rng)
        hits += evaluate(score, x) > threshold
    return hits
