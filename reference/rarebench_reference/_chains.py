"""Paths of a finite Markov chain under a change of its transition probabilities."""

import functools
import math
from typing import NamedTuple

import numpy as np

import rarebench as rb
from rarebench.compiled import bare_kernel
from rarebench_reference._arrays import Floats, Ints
from rarebench_reference._averages import EMPTY, add
from rarebench_reference._paths import Outcome, Simulator


class Chain(NamedTuple):
    """A chain as its edges. Those from state i are ``offsets[i]`` up to ``offsets[i + 1]``."""

    start: int
    offsets: Ints
    sources: Ints
    targets: Ints
    probabilities: Floats
    costs: Floats

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.offsets) - 1

    def normalised(self, masses: Floats) -> Floats:
        """Probabilities in proportion to the masses of each state's edges, or 0 where those are all 0."""
        totals = np.bincount(self.sources, masses)[self.sources]
        return np.asarray(masses / np.where(totals > 0, totals, 1))


@functools.lru_cache(maxsize=2)
def edges_of(model: rb.ChainModel) -> Chain:
    """The model's edges."""
    offsets, targets = model.transitions.indptr.astype(np.int64), model.transitions.indices.astype(np.int64)
    sources = np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), np.diff(offsets))
    return Chain(model.start, offsets, sources, targets, model.transitions.data, model.costs.data)


@functools.lru_cache(maxsize=2)
def distances_of(model: rb.ChainModel) -> Floats:
    """The fewest steps from each state to one with an edge that pays: infinite where there is no way."""
    from scipy.sparse import csgraph, csr_array

    chain = edges_of(model)
    places = chain.targets.astype(np.int32), chain.sources.astype(np.int32)
    backwards = csr_array((np.ones(len(chain.targets)), places), shape=(chain.size, chain.size))
    paying = np.unique(chain.sources[chain.costs > 0])
    return np.asarray(csgraph.dijkstra(backwards, indices=paying, min_only=True))


@functools.lru_cache(maxsize=2)
def is_probability(model: rb.ChainModel) -> bool:
    """Whether the only cost is 1, on the last step of a path."""
    chain = edges_of(model)
    paying = chain.costs > 0
    return bool(np.all(chain.costs[paying] == 1) and np.all(model.absorbing[chain.targets[paying]]))


def require_probability(model: rb.ChainModel) -> None:
    """Decline a chain that has running costs."""
    if not is_probability(model):
        raise rb.NotApplicable("needs the probability of reaching a set, but this chain has running costs")


def chain_simulator(chain: Chain, log_ratios: Floats, rng: np.random.Generator) -> Simulator:
    """Paths of the chain. Each weighs its total cost times exp of the sum of its edges' ``log_ratios``."""
    return functools.partial(_paths, *chain[:2], *chain[3:], log_ratios, rng)


def proposal_of(chain: Chain, masses: Floats) -> tuple[Chain, Floats]:
    """The chain that steps in proportion to ``masses``, and the log likelihood ratio of each of its edges."""
    proposal = chain.normalised(masses)
    kept = proposal > 0
    offsets = np.searchsorted(chain.sources[kept], np.arange(chain.size + 1)).astype(np.int64)
    edges = chain.sources[kept], chain.targets[kept], proposal[kept], chain.costs[kept]
    return Chain(chain.start, offsets, *edges), np.log(chain.probabilities[kept]) - np.log(proposal[kept])


@bare_kernel
def _paths(
    start: int,
    offsets: Ints,
    targets: Ints,
    probabilities: Floats,
    costs: Floats,
    log_ratios: Floats,
    rng: np.random.Generator,
    paths: int,
    limit: int,
) -> Outcome:
    tally, steps = EMPTY, 0
    for path in range(paths):
        state, cost, log_ratio = start, 0.0, 0.0
        while offsets[state] < offsets[state + 1]:
            if steps == limit:
                return tally, path, steps
            steps += 1
            edge, u = offsets[state], rng.random()
            while u >= probabilities[edge] and edge + 1 < offsets[state + 1]:
                u -= probabilities[edge]
                edge += 1
            state = targets[edge]
            cost += costs[edge]
            log_ratio += log_ratios[edge]
        if cost > 0:
            tally = add(tally, math.log(cost) + log_ratio)
    return tally, paths, steps
