"""A chart as a few kilobytes of SVG for the page. matplotlib would take minutes over a study's thousands."""

from collections.abc import Iterator

from markupsafe import Markup, escape

from rarebench.reporting.charts.model import GRID, Chart, Marker, Style
from rarebench.reporting.escaping import printable

# Each shape as a path that starts from the point it marks.
_SHAPES: dict[Marker, str] = {
    "circle": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "square": "m-2.7-2.7h5.4v5.4h-5.4z",
    "triangle": "m0-3.6l3.5 6.3h-7z",
    "diamond": "m0-3.8l3.8 3.8-3.8 3.8-3.8-3.8z",
    "wedge": "m0 3.6l3.5-6.3h-7z",
    "cross": "m-3-3l6 6m0-6l-6 6",
}
_LETTER_WIDTH = 6.0


def svg(chart: Chart) -> Markup:
    """The chart, without its title and legend, which the page sets as text that can wrap."""
    label = escape(printable(f"{chart.title}: {chart.y.label or 'each row'} against {chart.x.label}"))
    head = f'<svg viewBox="0 0 {chart.width} {chart.height}" role="img" aria-label="{label}">'
    return Markup(head + "".join(_elements(chart)) + "</svg>")


def swatch(style: Style) -> Markup:
    """A legend's sample of a style."""
    return Markup(
        f'<svg class="swatch" viewBox="-6 -6 12 12" aria-hidden="true">{_dots(style, ["M0 0"])}</svg>'
    )


def _elements(chart: Chart) -> Iterator[str]:
    left, right, top, bottom = chart.margins
    right, bottom = chart.width - right, chart.height - bottom

    def across(x: float) -> str:
        return f"{left + (x - chart.x.low) / (chart.x.high - chart.x.low) * (right - left):.4g}"

    def down(y: float) -> str:
        return f"{bottom - (y - chart.y.low) / (chart.y.high - chart.y.low) * (bottom - top):.4g}"

    grid = [f"M{across(x)} {top}V{bottom}" for x, _ in chart.x.ticks]
    grid += [f"M{left} {down(y)}H{right}" for y, _ in chart.y.ticks]
    yield f'<path d="{"".join(grid)}M{left} {bottom}H{right}" stroke="{GRID}"/>'
    for x, text in chart.x.ticks:
        for line in (bottom + 14, top - 5) if chart.tall else (bottom + 14,):
            yield _text(f'x="{across(x)}" y="{line}"', text)
    for y, text in chart.y.ticks:
        yield _text(f'class="y" x="{left - 4}" y="{down(y)}"', text)
    yield _text(f'x="{(left + right) // 2}" y="{bottom + 31}"', chart.x.label)
    if chart.y.label:
        yield _text(f'transform="rotate(-90)" x="{-(top + bottom) // 2}" y="11"', chart.y.label)
    for style, strokes in chart.strokes.items():
        path = "".join("M" + " ".join(f"{across(x)} {down(y)}" for x, y in stroke) for stroke in strokes)
        dashes = ' stroke-dasharray="4 3"' if style.dashed else ""
        yield f'<path d="{path}" fill="none" stroke="{style.colour}" stroke-width="{style.width}"{dashes}/>'
    for style, points in chart.dots.items():
        yield _dots(style, [f"M{across(x)} {down(y)}" for x, y in points])
    for y, name in chart.row_names:
        squeezed = f' textLength="{right - left}" lengthAdjust="spacingAndGlyphs"'
        fit = squeezed if _LETTER_WIDTH * len(name) > right - left else ""
        yield _text(f'class="row" x="{left}" y="{down(y)}"{fit}', name)


def _text(attributes: str, text: str) -> str:
    return f"<text {attributes}>{escape(printable(text))}</text>"


def _dots(style: Style, starts: list[str]) -> str:
    path = "".join(start + _SHAPES[style.marker] for start in starts)
    fill = "#fff" if style.hollow else style.colour
    return f'<path d="{path}" fill="{fill}" stroke="{style.colour}" stroke-width="1.3"/>'
