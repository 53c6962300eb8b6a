"""The calibration report, in Markdown."""

from collections import Counter
from collections.abc import Sequence

from rarebench.calibration.faults import Caught
from rarebench.calibration.synthetic import RUNS_PER_BASELINE, Rate
from rarebench.harness.provenance import versions
from rarebench.stats.intervals import share_bounds

_INTRODUCTION = """\
# The verdicts' own error rates

Made by `rarebench calibrate --seed {seed}`, with {versions}. **{conclusion}**
Brackets hold Clopper-Pearson 95% intervals.

## Synthetic estimators

These rates need thousands of trials, so the estimators are synthetic: their replications are drawn from known
laws, and put through the procedure that `validate` and `gate` use.

The honest gate has 70 lognormal cells (log-sd 0.01 to 1.5; ten cover 0.94), 12 gamma cells (shape 0.5 to
1,000), 12 crude Monte Carlo cells (0.01 to 1,000 expected hits) and 6 left-skewed cells that nearly always
hit. Each baseline serves {runs} runs, and every baseline and run has fresh seeds. Red means failed or
inconclusive. The biased estimators keep intervals that cover, so the bias check alone must stop them.

| Event | Case | Trials | Measured | Promised | Kept |
|---|---|--:|---|---|---|
"""

_FAULTS = """
## Faulty estimators

These are real estimators, run by the real harness in worker processes, on a new seed in each trial. A fault
counts as caught only when the verdict is `fail` and its reason names the right symptom. The control is the
same estimator with the fault switched off. The promise is that a fault is caught at least 95% of the time.

| Fault | Problem | Budget | Caught | Control | Kept |
|---|---|--:|---|---|---|
"""


def render(rates: Sequence[Rate], caught: Sequence[Caught], seed: int) -> str:
    """The page."""
    broken = sum(not rate.kept for rate in rates) + sum(not found.kept for found in caught)
    text = _INTRODUCTION.format(
        seed=seed,
        versions=", ".join(
            f"{name} {versions()[name]}" for name in ("rarebench", "python", "numpy", "numba")
        ),
        conclusion=f"Promises not kept: {broken}." if broken else "Every promise is kept.",
        runs=RUNS_PER_BASELINE,
    )
    for rate in rates:
        promise = f"at {'most' if rate.at_most else 'least'} {rate.limit:.0%}"
        trials = len(rate.outcomes)
        text += _row(
            rate.claim, rate.case, f"{trials:,}", _share(rate.count, trials), promise, kept=rate.kept
        )
    text += _FAULTS
    for found in caught:
        fault, tally = found.fault, Counter(cell.verdict for cell in found.controls)
        control = ", ".join(f"{count} {verdict}" for verdict, count in tally.most_common())
        measured = f"{found.count} of {len(found.faulty)}: {_share(found.count, len(found.faulty))}"
        text += _row(
            fault.description, f"`{fault.problem}`", f"{fault.budget:,}", measured, control, kept=found.kept
        )
    return text


def _share(count: int, size: int) -> str:
    low, high = share_bounds(count, size, 0.025)
    return f"{count / size:.2%} [{low:.2%}, {high:.2%}]"


def _row(*entries: str, kept: bool) -> str:
    return f"| {' | '.join(entries)} | {'yes' if kept else '**no**'} |\n"
