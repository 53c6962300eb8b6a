"""One population of subset simulation, carried up through the levels to the event."""

import math
from dataclasses import dataclass

import numpy as np

import rarebench as rb
from rarebench.compiled import bare_kernel
from rarebench_reference._arrays import Floats, Ints
from rarebench_reference._draws import fill_normal

_ACCEPTANCE = 0.4
_FIRST_STEP = 0.7


@dataclass(frozen=True)
class Climb:
    """Each hit has weight exp(``log_weight``), and ``hits[i]`` of them descend from first-level point i.

    A population that died, or ran out of work, has no hits.
    """

    hits: Ints
    log_weight: float
    levels: int
    work: int


def climb(model: rb.ScoreModel, chains: int, length: int, allowance: int, rng: np.random.Generator) -> Climb:
    """Subset simulation with ``chains`` × ``length`` points a level, and no move past the ``allowance``."""
    size = chains * length
    points, scores = np.empty((length, chains, model.dim)), np.empty((length, chains))
    all_points, all_scores = points.reshape(size, -1), scores.reshape(size)
    fill_normal(points.reshape(-1), rng)
    all_scores[:] = model.score(all_points)
    ancestors, slots = np.arange(size), np.arange(chains)
    log_weight, levels, work, step = -math.log(size), 1, size, _FIRST_STEP
    while True:
        level = min(float(np.partition(all_scores, -chains - 1)[-chains - 1]), model.threshold)
        # Tied points die together and the share that is left is the one charged.
        survivors = np.flatnonzero(all_scores > level)
        # Chain c fills every place that is c modulo the number of chains.
        lineage = ancestors[survivors % len(ancestors)]
        if level == model.threshold:
            return Climb(np.bincount(lineage, minlength=size), log_weight, levels, work)
        if len(survivors) == 0 or work + size - chains > allowance:
            return Climb(np.zeros(size, np.int64), log_weight, levels, work)
        log_weight += math.log(len(survivors) / size)
        # Systematic resampling: each survivor starts the same number of chains on average.
        chosen = (slots * len(survivors) + rng.integers(len(survivors))) // chains
        seeds, ancestors = survivors[chosen], lineage[chosen]
        points[0], scores[0] = all_points.take(seeds, axis=0), all_scores[seeds]
        step = _run_chains(model, points, scores, level, step, rng)
        levels, work = levels + 1, work + size - chains


def _run_chains(
    model: rb.ScoreModel, points: Floats, scores: Floats, level: float, step: float, rng: np.random.Generator
) -> float:
    """Grow each chain from its seed in row 0. Returns the adapted step."""
    length, chains = scores.shape
    # The acceptance rate of a few chains is noisy, so they adapt more slowly.
    gain = chains / (chains + 20)
    fill_normal(points[1:].reshape(-1), rng)
    for row in range(1, length):
        _propose(points, row, step)
        accepted = _accept(points, scores, row, model.score(points[row]), level)
        step = min(1.0, step * math.exp(gain * (accepted / chains - _ACCEPTANCE)))
    return step


@bare_kernel
def _propose(points: Floats, row: int, step: float) -> None:
    """Turn the noise in this row into Crank-Nicolson proposals from the row before."""
    memory = math.sqrt(1 - step * step)
    for chain in range(points.shape[1]):
        for i in range(points.shape[2]):
            points[row, chain, i] = memory * points[row - 1, chain, i] + step * points[row, chain, i]


@bare_kernel
def _accept(points: Floats, scores: Floats, row: int, proposed: Floats, level: float) -> int:
    """Put back each chain whose proposal left the level. Returns the number that moved."""
    accepted = 0
    for chain in range(len(proposed)):
        moves = proposed[chain] > level
        accepted += moves
        scores[row, chain] = proposed[chain] if moves else scores[row - 1, chain]
        # A copy that may do nothing is cheaper than a branch that cannot be predicted.
        source = row - 1 + moves
        for i in range(points.shape[2]):
            points[row, chain, i] = points[source, chain, i]
    return accepted
