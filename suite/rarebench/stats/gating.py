"""What a verdict means for the gate, given the baseline. What counts is change."""

from dataclasses import dataclass, replace

from rarebench.stats.checks import CAP, Standard
from rarebench.stats.measures import LogCost, log_cost, status_of
from rarebench.stats.sample import Sample
from rarebench.stats.verdicts import Outcome, Procedure, Verdict, judge


@dataclass(frozen=True)
class Reference:
    """What the baseline knows of a cell."""

    verdict: Outcome
    cost: LogCost | None


def cost_of(sample: Sample) -> LogCost | None:
    """The cost that a baseline records, unless the sample's error would mislead."""
    return log_cost(sample, sample.work) if status_of(sample) in ("ok", "exact") else None


def judge_against(before: Reference | None, standard: Standard, cap: int = CAP) -> Procedure:
    """The procedure for a cell, given what the baseline knows of it."""
    if before is None:
        return judge(standard, cap)
    return judge(replace(standard, baseline=before.cost), cap, passed_before=before.verdict == "pass")


def decide(now: Outcome, no_hits: bool, before: Reference | None, weakness: str | None) -> Verdict:
    """The gate's decision on one cell, with a reason wherever it is not simply the verdict."""
    if weakness is not None:
        if now == "pass":
            return Verdict("fail", ("it is declared a weakness, but it now passes. Remove the declaration.",))
        return Verdict("pass", ("a declared weakness, so it does not hold the gate up.",))
    if now == "inconclusive" and before is not None:
        if before.verdict == "inconclusive":
            return Verdict("pass", ("inconclusive in the baseline too, so it does not hold the gate up.",))
        if no_hits and before.verdict == "pass":
            return Verdict("fail", ("it passed in the baseline, and now hits nothing.",))
    return Verdict(now)
