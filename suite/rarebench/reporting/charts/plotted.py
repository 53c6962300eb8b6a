"""A figure drawn by matplotlib, as SVG, PNG or PDF. It leaves pyplot and the user's settings alone."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from rarebench.reporting.charts.model import GRID, INK, Chart, Style
from rarebench.reporting.escaping import printable

_PIXEL = 0.75
"""A CSS pixel in points."""
_INCH, _LINE, _LETTER_WIDTH = 96, 15, 6.6
_SHEET_WIDTH = 1040
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "wedge": "v", "cross": "x"}
_SETTINGS: dict[Any, Any] = {
    "font.size": 11 * _PIXEL,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "rarebench",
    "pdf.fonttype": 42,
}
# Without a date, the same results give the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


def render(charts: Sequence[Chart], forms: Sequence[str], title: str = "") -> dict[str, bytes]:
    """The charts in a grid, each with its title and legend, in each of the file formats."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        sheet, files = _sheet(charts, title), {form: io.BytesIO() for form in forms}
        for form, file in files.items():
            sheet.savefig(file, format=form, dpi=2 * _INCH, metadata=_METADATA.get(form))
    return {form: file.getvalue() for form, file in files.items()}


def _sheet(charts: Sequence[Chart], title: str) -> Canvas:
    width = max(chart.width for chart in charts)
    columns = min(len(charts), max(_SHEET_WIDTH // width, 1))
    rows = [charts[start : start + columns] for start in range(0, len(charts), columns)]
    heading = _wrapped(title, columns * width)
    above = [_LINE * max(len(_wrapped(chart.title, width)) for chart in row) + 6 for row in rows]
    heights = [max(chart.height + _LINE * _legend_shape(chart)[1] + 8 for chart in row) for row in rows]
    top = (_LINE + 6) * len(heading)
    whole = (columns * width, top + sum(above) + sum(heights))
    canvas = Canvas(figsize=(whole[0] / _INCH, whole[1] / _INCH))

    def at(x: float, y: float) -> tuple[float, float]:
        return x / whole[0], 1 - y / whole[1]

    canvas.text(*at(4, 4), "\n".join(heading), va="top", weight="bold")
    for row, titles, height in zip(rows, above, heights, strict=True):
        for column, chart in enumerate(row):
            x, (left, right, over, under) = column * width, chart.margins
            canvas.text(*at(x + 4, top + 4), "\n".join(_wrapped(chart.title, width)), va="top", weight="bold")
            size = ((chart.width - left - right) / whole[0], (chart.height - over - under) / whole[1])
            _draw(canvas.add_axes((*at(x + left, top + titles + chart.height - under), *size)), chart)
            if chart.legend:
                _legend(canvas, chart, at(x, top + titles + chart.height))
        top += titles + height
    return canvas


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), int(width / (1.15 * _LETTER_WIDTH)))


def _draw(axes: Axes, chart: Chart) -> None:
    axes.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high), axisbelow=True)
    for drawn, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        drawn.set_ticks([place for place, _ in axis.ticks], [printable(text) for _, text in axis.ticks])
        drawn.set_label_text(axis.label)
    axes.tick_params(length=0, labeltop=chart.tall)
    axes.grid(color=GRID)
    axes.spines[:].set_visible(False)
    for style, strokes in chart.strokes.items():
        points = [point for stroke in strokes for point in (*stroke, (math.nan, math.nan))]
        look = {"linewidth": style.width * _PIXEL, "linestyle": "--" if style.dashed else "-"}
        axes.add_line(_line(points, color=style.colour, solid_capstyle="butt", **look))
    for style, dots in chart.dots.items():
        axes.add_line(_dots(style, dots))
    left, right, *_ = chart.margins
    for y, name in chart.row_names:
        shrink = min(1.0, (chart.width - left - right) / (_LETTER_WIDTH * max(len(name), 1)))
        ground = {"facecolor": "white", "edgecolor": "none", "pad": 0}
        size = max(11 * _PIXEL * shrink, 1.0)
        axes.text(chart.x.low, y, printable(name), va="center", size=size, bbox=ground)


def _line(points: Sequence[tuple[float, float]], **look: Any) -> Line2D:
    return Line2D([x for x, _ in points], [y for _, y in points], clip_on=False, **look)


def _dots(style: Style, points: Sequence[tuple[float, float]]) -> Line2D:
    face = "white" if style.hollow else style.colour
    return _line(points, color=style.colour, ls="", marker=_MARKERS[style.marker], ms=6 * _PIXEL, mfc=face)


def _legend_shape(chart: Chart) -> tuple[int, int]:
    longest = max(map(len, chart.legend), default=0)
    columns = max(int(chart.width / (_LETTER_WIDTH * longest + 30)), 1)
    return columns, math.ceil(len(chart.legend) / columns)


def _legend(canvas: Canvas, chart: Chart, corner: tuple[float, float]) -> None:
    legend = canvas.legend(
        [_dots(style, []) for style in chart.legend.values()],
        # matplotlib leaves out a label that starts with an underscore, so the names are set afterwards.
        ["name"] * len(chart.legend),
        loc="upper left",
        bbox_to_anchor=corner,
        ncols=_legend_shape(chart)[0],
        frameon=False,
        borderaxespad=0,
        handlelength=1,
        handletextpad=0.3,
        columnspacing=1,
        labelspacing=0.3,
    )
    for text, name in zip(legend.get_texts(), chart.legend, strict=True):
        text.set_text(printable(name))
