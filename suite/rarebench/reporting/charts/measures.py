"""The four measures of every cell, each with its 95% interval."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from rarebench.reporting.charts.model import (
    VERDICTS,
    Axis,
    Chart,
    Figure,
    Style,
    linear_axis,
    log_axis,
    row_axis,
    styles_for,
)
from rarebench.results import Cell
from rarebench.stats.intervals import share_bounds

Z95 = 1.96
_MOST_ESTIMATORS, _MOST_PROBLEMS = 7, 16


class Span(NamedTuple):
    """A measure and its 95% interval, on the scale of its axis."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Scale:
    """How a measure is plotted: its span, the axis that holds such spans, and where it ought to be."""

    title: str
    span: Callable[[Cell], Span | None]
    axis: Callable[[Iterable[float]], Axis]
    ideal: Callable[[Cell], float] | None = None

    def axis_for(self, cells: Sequence[Cell]) -> Axis:
        """An axis that holds the cells' intervals, and the ideal."""
        ends = [end for cell in cells if (span := self.span(cell)) for end in span]
        return self.axis(ends + ([self.ideal(cell) for cell in cells] if self.ideal else []))


def log_span(name: str, cell: Cell) -> Span | None:
    """The log10 of a positive measure, for a cell whose error can be relied on."""
    value, error = getattr(cell.measures, name), getattr(cell.measures, f"{name}_se")
    if cell.measures.status != "ok" or not value:
        return None
    half = Z95 * (error or 0.0) / value / math.log(10)
    return Span(math.log10(value), math.log10(value) - half, math.log10(value) + half)


def _bias_span(name: str, cell: Cell) -> Span | None:
    value, error = getattr(cell.measures, name), getattr(cell.measures, f"{name}_se") or 0.0
    return None if value is None else Span(value, value - Z95 * error, value + Z95 * error)


def _coverage_span(cell: Cell) -> Span | None:
    below, above, given = cell.sample.misses
    held = given - below - above
    return Span(held / given, *share_bounds(held, given, 0.025)) if given else None


BIAS = Scale(
    "Relative bias",
    partial(_bias_span, "relative_bias"),
    partial(linear_axis, "relative bias", per_cent=True),
    lambda cell: 0.0,
)
ERROR = Scale("Relative error", partial(log_span, "relative_error"), partial(log_axis, "relative error"))
COVERAGE = Scale("Coverage", _coverage_span, partial(linear_axis, "coverage"), lambda cell: cell.sample.level)
PER_WORK = Scale(
    "Efficiency per work", partial(log_span, "efficiency_per_work"), partial(log_axis, "1/(error² × work)")
)
PER_SECOND = Scale(
    "Efficiency per second",
    partial(log_span, "efficiency_per_second"),
    partial(log_axis, "1/(error² × seconds)"),
)
ABSOLUTE_BIAS = Scale("Bias", partial(_bias_span, "bias"), partial(linear_axis, "bias"), lambda cell: 0.0)
RMSE = Scale("RMSE", partial(log_span, "rmse"), partial(log_axis, "RMSE"))


def _limited(scale: Scale, low: float, high: float) -> Scale:
    """A few wild cells must not squeeze the rest into a line."""
    return replace(scale, axis=lambda values: scale.axis(min(max(value, low), high) for value in values))


def measure_figures(cells: Sequence[Cell]) -> Iterator[Figure]:
    """Bias, error, coverage and efficiency. A measure that no cell has gets no figure."""
    relative = any(cell.sample.truth for cell in cells)
    plotted = {
        "bias": _limited(BIAS, -0.2, 0.2) if relative else ABSOLUTE_BIAS,
        "error": ERROR if relative else RMSE,
        "coverage": _limited(COVERAGE, min((cell.sample.level for cell in cells), default=1) - 0.2, 1.0),
        "efficiency": PER_WORK,
    }
    captions = {
        "bias": "It should be 0. A mark at the very edge lies beyond it.",
        "error": "Root mean square, so bias counts. Lower is better.",
        "coverage": "It should be on the dashed line. A mark at the very edge lies beyond it.",
        "efficiency": "Higher is better. Work is in the problem's own unit.",
    }
    for name, scale in plotted.items():
        shown = [cell for cell in cells if cell.measures.status != "no hits" and scale.span(cell)]
        if shown:
            yield Figure(name, scale.title, captions[name], [_chart(scale, shown, cells)])


def _chart(scale: Scale, shown: Sequence[Cell], cells: Sequence[Cell]) -> Chart:
    """A row for each problem while colours can tell the estimators apart, or else for each estimator."""
    styles = styles_for(cell.estimator for cell in cells)
    by_problem = len(styles) <= _MOST_ESTIMATORS and len({c.problem for c in cells}) <= _MOST_PROBLEMS
    rows: dict[str, list[Cell]] = {}
    for cell in shown if by_problem else sorted(shown, key=lambda cell: cell.estimator):
        rows.setdefault(cell.problem.spec if by_problem else cell.estimator, []).append(cell)
    chart = Chart(scale.title, scale.axis_for(shown), row_axis(len(rows)), 400, 46 + 42 * len(rows))
    for ideal in {scale.ideal(cell) for cell in shown} if scale.ideal else ():
        chart.vertical(ideal)
    for row, (name, members) in enumerate(rows.items()):
        chart.name_row(row, name)
        for place, cell in enumerate(members):
            own = replace(styles[cell.estimator], hollow=cell.verdict != "pass")
            style = own if by_problem else VERDICTS[cell.verdict]
            if span := scale.span(cell):
                y = -row - 0.42 - 0.52 * (place + 0.5) / len(members)
                chart.line(Style(style.colour, width=0.9), [(span.low, y), (span.high, y)])
                chart.dot(style, span.value, y)
    if by_problem:
        chart.legend = {name: styles[name] for name in sorted({cell.estimator for cell in shown})}
        if any(cell.verdict != "pass" for cell in shown):
            chart.legend["hollow: did not pass"] = VERDICTS["inconclusive"]
    else:
        chart.legend = dict(VERDICTS)
    return chart
