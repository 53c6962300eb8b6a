"""From checks to a verdict: at one look, or by adding replications until there is one.

A pass is evidence that the estimator is good, never just a lack of evidence that it is bad.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rarebench.stats.checks import (
    BASELINE_ERROR,
    CAP,
    CONFIRM,
    FIRST_LOOK,
    HESITATE,
    ONE_LOOK,
    SUSPECT,
    Check,
    Standard,
    run_checks,
)
from rarebench.stats.explanations import explain_failure, explain_open
from rarebench.stats.faults import faults
from rarebench.stats.intervals import moments
from rarebench.stats.measures import log_cost, status_of
from rarebench.stats.sample import Sample

Outcome = Literal["pass", "fail", "inconclusive"]

EXTRA_ROOM = 8
"""A cell that has passed may use this many times the cap: to pin a baseline's cost down, and in the gate,
so that a lucky pass in the baseline makes no flaky cell."""


@dataclass(frozen=True)
class Verdict:
    """An outcome, with a reason for each check that failed or stayed open."""

    outcome: Outcome
    reasons: tuple[str, ...] = ()


class Request(NamedTuple):
    """The first ``size`` replications of a stream of seeds. Stream 0 is the one that `run` uses."""

    stream: int
    size: int


Procedure = Generator[Request, Sample, tuple[Verdict, Sample]]


def overall(outcomes: Iterable[Outcome]) -> Outcome:
    """Fail if any fails, pass if all pass."""
    seen = set(outcomes)
    return "fail" if "fail" in seen else "pass" if seen == {"pass"} else "inconclusive"


def assess(sample: Sample, standard: Standard) -> Verdict:
    """The verdict on a sample that cannot grow. A failure must meet the level of a confirmation."""
    if found := tuple(faults(sample, standard)):
        return Verdict("fail", found)
    return _verdict(run_checks(sample, standard, CONFIRM, ONE_LOOK), sample, standard)


def judge(standard: Standard, cap: int = CAP, *, for_baseline: bool = False) -> Procedure:
    """Yield requests for replications, doubling them until there is a verdict or ``cap`` is reached.

    Returns the verdict and the sample that it rests on. A sample shorter than was asked for means that time
    ran out. ``for_baseline`` goes on until the cost is known well enough to compare later runs with.
    """
    size, stream = min(FIRST_LOOK, cap), 0
    while True:
        sample = yield Request(0, size)
        if not len(sample):
            return Verdict("inconclusive", ("time ran out before a replication finished.",)), sample
        if found := tuple(faults(sample, standard)):
            return Verdict("fail", found), sample
        late = len(sample) < size
        checks = run_checks(sample, standard, SUSPECT)
        if suspects := {(check.name, check.side) for check in checks if check.state == "fail"}:
            stream += 1
            fresh = yield Request(stream, 4 * size)
            late = late or len(fresh) < 4 * size
            if len(fresh) > 1:
                confirmed = run_checks(fresh, standard, CONFIRM)
                if any((check.name, check.side) in suspects for check in confirmed):
                    return _verdict(confirmed, fresh, standard), fresh
            if len(fresh) > len(sample):
                sample, checks = fresh, run_checks(fresh, standard, SUSPECT)
        limit = cap
        if all(check.state == "pass" for check in checks):
            limit = _room_to_settle(sample, standard, cap, for_baseline)
            if late or size >= limit:
                return Verdict("pass"), sample
        elif late or size >= cap or (not suspects and _hopeless(sample, standard, cap)):
            return _unconfirmed(checks, sample, standard), sample
        size = min(2 * size, limit)


def _verdict(checks: list[Check], sample: Sample, standard: Standard) -> Verdict:
    if failed := [check for check in checks if check.state == "fail"]:
        return Verdict("fail", tuple(explain_failure(check, sample, standard) for check in failed))
    if undecided := [check for check in checks if check.state == "open"]:
        return Verdict("inconclusive", tuple(explain_open(check, sample, standard) for check in undecided))
    return Verdict("pass")


def _unconfirmed(checks: list[Check], sample: Sample, standard: Standard) -> Verdict:
    verdict = _verdict(checks, sample, standard)
    prefix = "suspected, but not confirmed on fresh seeds: " if verdict.outcome == "fail" else ""
    return Verdict("inconclusive", tuple(prefix + reason for reason in verdict.reasons))


def _room_to_settle(sample: Sample, standard: Standard, cap: int, for_baseline: bool) -> int:
    """How far to go on before a pass stands: 0 if it stands now."""
    if for_baseline and (cost := log_cost(sample, sample.work)) and cost.error > BASELINE_ERROR:
        return EXTRA_ROOM * cap
    return cap if any(check.state == "fail" for check in run_checks(sample, standard, HESITATE)) else 0


def _hopeless(sample: Sample, standard: Standard, cap: int) -> bool:
    """Whether even ``cap`` replications could not pass, and enough have run to have seen a gross fault."""
    if status_of(sample) == "no hits":
        return True
    spread = moments(sample.estimate)
    # One huge estimate inflates the spread for a while; only a spread that many share is trusted.
    shared = spread.kurtosis < len(sample) / 20
    return len(sample) >= 8 * FIRST_LOOK and shared and spread.sd > standard.tolerance * cap**0.5
