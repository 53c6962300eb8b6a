"""What a study shows beyond its cells, in words."""

from collections import defaultdict
from collections.abc import Iterable

from rarebench.numerals import significant
from rarebench.reporting.readings import counted, with_relative_error
from rarebench.results import Cell, Skipped
from rarebench.stats.sweeps import BudgetSweep, RaritySweep

_ENOUGH = 600
"""About the fewest replications at which a true coverage of 0.95 is usually shown to exceed 0.90."""


def too_few_replications(cells: Iterable[Cell]) -> str | None:
    """A hint, where cells are unranked for no fault of their estimators."""
    short = sum(
        cell.verdict == "inconclusive" and cell.measures.status == "ok" and len(cell.sample) < _ENOUGH
        for cell in cells
        if cell.sample.truth
    )
    if not short:
        return None
    return (
        f"{counted(short, 'inconclusive cell')} had under {_ENOUGH} replications, which is often too few to "
        "pass. Only methods that pass are ranked."
    )


def sweep_text(sweep: BudgetSweep | RaritySweep) -> str:
    """What a sweep shows, in a sentence."""
    return _budget_text(sweep) if isinstance(sweep, BudgetSweep) else _rarity_text(sweep)


def _budget_text(sweep: BudgetSweep) -> str:
    parts = [f"slope {sweep.slope:.3f} ±{significant(sweep.slope_se, 2)} against the budget"]
    for goal, work, error in (
        ("10%", sweep.work_for_10_percent, sweep.work_for_10_percent_se),
        ("1%", sweep.work_for_1_percent, sweep.work_for_1_percent_se),
    ):
        needs = (
            "is out of reach" if work is None else f"needs {with_relative_error(work, error)} {sweep.unit}s"
        )
        parts.append(f"{goal} error {needs}")
    return "; ".join(parts)


def _rarity_text(sweep: RaritySweep) -> str:
    if sweep.growth == "undetermined":
        text = f"growth with rarity along {sweep.parameter} is undetermined"
    elif sweep.growth == "bounded":
        text = f"relative error per {sweep.per} stays bounded along {sweep.parameter}"
    else:
        base = "(1/p)" if sweep.growth == "exponential" else "log(1/p)"
        text = (
            f"{sweep.growth} growth along {sweep.parameter}: relative variance per {sweep.per} "
            f"goes as {base}^({sweep.exponent:.2f} ±{sweep.exponent_se:.2f})"
        )
    if sweep.left_out:
        text += f"; {counted(sweep.left_out, 'problem')} left out, failed or without a reliable error"
    return text


def skipped_by_estimator(skipped: Iterable[Skipped]) -> dict[str, list[Skipped]]:
    """The pairs that cannot run, by estimator."""
    groups: defaultdict[str, list[Skipped]] = defaultdict(list)
    for pair in skipped:
        groups[pair.estimator].append(pair)
    return dict(sorted(groups.items()))
