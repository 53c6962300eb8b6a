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
    GROWTH_PASS,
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
"""The multiple of the cap that may be used to pin a baseline's cost down, to settle an apparent loss of
efficiency, and on a cell that passed before, so that a lucky pass in the baseline makes no flaky gate."""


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


def judge(standard: Standard, cap: int = CAP, *, passed_before: bool = False) -> Procedure:
    """Yield requests for replications, doubling them until there is a verdict or ``cap`` is reached.

    Returns the verdict and the sample that it rests on. A sample shorter than was asked for means that time
    ran out.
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
        slipping = any(check.name == "efficiency" and check.effect > GROWTH_PASS for check in checks)
        limit = EXTRA_ROOM * cap if passed_before or slipping else cap
        last = late or size >= limit
        if all(check.state == "pass" for check in checks):
            if last or not any(check.state == "fail" for check in run_checks(sample, standard, HESITATE)):
                return Verdict("pass"), sample
        elif last or (not suspects and _hopeless(sample, standard, limit)):
            return _unconfirmed(checks, sample, standard), sample
        size = min(2 * size, limit)


def judge_for_baseline(standard: Standard, cap: int = CAP) -> Procedure:
    """The usual verdict, and then more replications until the cost is known well enough to compare with."""
    verdict, sample = yield from judge(standard, cap)
    limit = EXTRA_ROOM * cap
    while verdict.outcome != "fail" and 0 < len(sample) < limit and status_of(sample) == "ok":
        cost = log_cost(sample, sample.work)
        # Tails so heavy that even the limit would leave twice the error are not worth the time.
        if cost is None or not 1 < cost.error / BASELINE_ERROR < 2 * (limit / len(sample)) ** 0.5:
            break
        sample = yield Request(0, min(2 * len(sample), limit))
    return verdict, sample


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


def _hopeless(sample: Sample, standard: Standard, cap: int) -> bool:
    """Whether even ``cap`` replications could not pass, and enough have run to have seen a gross fault."""
    if status_of(sample) == "no hits":
        return True
    spread = moments(sample.estimate)
    # One huge estimate inflates the spread for a while; only a spread that many share is trusted.
    shared = spread.kurtosis < len(sample) / 20
    return len(sample) >= 8 * FIRST_LOOK and shared and spread.sd > standard.tolerance * cap**0.5
