"""A chart as plain marks on two linear axes. A logarithmic axis holds log10 of its values, so 1e-728 fits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

XY = tuple[float, float]
Marker = Literal["circle", "square", "triangle", "diamond", "wedge", "cross"]

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"
INK, GREY, RULE, GRID = "#222222", "#767676", "#c4c4c4", "#ececec"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, INK, SKY, RED)
_MARKERS: tuple[Marker, ...] = ("circle", "square", "triangle", "diamond", "wedge")


@dataclass(frozen=True)
class Style:
    """How marks look. Shape always goes with colour, so that a chart reads in grey too."""

    colour: str = INK
    marker: Marker = "circle"
    hollow: bool = False
    width: float = 1.2
    dashed: bool = False


GUIDE = Style(GREY, width=1.0, dashed=True)
VERDICTS = {"pass": Style(BLUE), "inconclusive": Style(GREY, hollow=True), "fail": Style(RED, "cross")}


@dataclass(frozen=True)
class Axis:
    """A range, with the text of its ticks."""

    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]] = ()

    def clip(self, value: float) -> float:
        """The nearest value in the range."""
        return min(max(value, self.low), self.high)


@dataclass
class Chart:
    """One pair of axes. Sizes are in CSS pixels. Marks beyond an axis are drawn at its end."""

    title: str
    x: Axis
    y: Axis
    width: int = 340
    height: int = 230
    strokes: dict[Style, list[list[XY]]] = field(default_factory=dict)
    dots: dict[Style, list[XY]] = field(default_factory=dict)
    row_names: list[tuple[float, str]] = field(default_factory=list)
    """Text at the left edge, inside the axes, where it takes no width from a phone's screen."""
    legend: dict[str, Style] = field(default_factory=dict)

    def line(self, style: Style, points: Iterable[XY]) -> None:
        """Join the points."""
        self.strokes.setdefault(style, []).append([(self.x.clip(x), self.y.clip(y)) for x, y in points])

    def dot(self, style: Style, x: float, y: float) -> None:
        """Mark a point."""
        self.dots.setdefault(style, []).append((self.x.clip(x), self.y.clip(y)))

    def vertical(self, x: float) -> None:
        """A guide from bottom to top."""
        self.line(GUIDE, [(x, self.y.low), (x, self.y.high)])

    def horizontal(self, y: float) -> None:
        """A guide from side to side."""
        self.line(GUIDE, [(self.x.low, y), (self.x.high, y)])

    def name_row(self, row: int, name: str) -> None:
        """Rule off a row of a ``row_axis``, and name it at its top left."""
        self.line(Style(RULE, width=0.7), [(self.x.low, -row), (self.x.high, -row)])
        self.row_names.append((-row - 9 * -self.y.low / (self.height - sum(self.margins[2:])), name))

    @property
    def tall(self) -> bool:
        """Whether the ticks at the bottom may be off the screen, so that they are repeated at the top."""
        return self.height > 450

    @property
    def margins(self) -> tuple[int, int, int, int]:
        """The room around the axes: left, right, top and bottom."""
        longest = max((len(text) for _, text in self.y.ticks), default=0)
        return 10 + 7 * longest + (14 if self.y.label else 0), 14, 20 if self.tall else 8, 38


@dataclass(frozen=True)
class Figure:
    """Charts that share a caption. ``name`` is the stem of its file."""

    name: str
    title: str
    caption: str
    charts: Sequence[Chart]


def styles_for(estimators: Iterable[str]) -> dict[str, Style]:
    """A colour and shape for each estimator. The pairs repeat only after 35."""
    names = sorted(set(estimators))
    return {
        name: Style(COLOURS[i % len(COLOURS)], _MARKERS[i % len(_MARKERS)]) for i, name in enumerate(names)
    }


def linear_axis(label: str, values: Iterable[float], *, per_cent: bool = False, most: int = 5) -> Axis:
    """An axis that holds the finite values, with about ``most`` round ticks."""
    values = list(values)
    low, high = _padded(values, 0.0)
    step = _round_step((high - low) / most)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    ticks = [step * i for i in multiples if len(multiples) <= most + 1 or i % 2 == 0]
    if len(ticks) < 2:
        return linear_axis(label, values, per_cent=per_cent, most=most + 1)
    texts = [f"{100 * tick:.10g}%" if per_cent else f"{tick:.10g}" for tick in ticks]
    return Axis(label, low, high, list(zip(ticks, texts, strict=True)))


def log_axis(label: str, logs: Iterable[float], *, most: int = 6) -> Axis:
    """An axis for values given as their log10."""
    low, high = _padded(logs, 0.7)
    step = max(1, round(_round_step((high - low) / most)))
    powers = range(step * math.floor(low / step), math.ceil(high) + 1, step)
    leading = (1, 2, 5) if high - low < 2.3 else (1,)
    ticks = [(power + math.log10(digit), _power_text(digit, power)) for power in powers for digit in leading]
    return Axis(label, low, high, [tick for tick in ticks if low <= tick[0] <= high])


def row_axis(rows: int) -> Axis:
    """An axis without ticks, on which row ``i`` from the top lies between −i and −i − 1."""
    return Axis("", -max(rows, 1), 0.0)


def _power_text(digit: int, power: int) -> str:
    return f"{digit * 10.0**power:g}" if -3 <= power <= 3 else f"{digit}e{power}"


def _padded(values: Iterable[float], least_span: float) -> tuple[float, float]:
    finite = [min(max(value, -1e300), 1e300) for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    span = max(high - low, least_span, 1e-6 * abs(high))
    half = 0.55 * span if span > 1e-300 else 0.1
    return (low + high) / 2 - half, (low + high) / 2 + half


def _round_step(least: float) -> float:
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * digit for digit in (1, 2, 5, 10) if unit * digit >= 0.85 * least)
