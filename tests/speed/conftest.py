"""The table of ratios that ends ``make bench``. Plain pytest does not collect the bench_*.py files."""

import pytest

FIGURES = pytest.StashKey[list]()


@pytest.fixture
def figure(request):
    """Record a figure for the table. A missed target is shown, and fails nothing: timings are noisy."""

    def record(name, value, *, most=None, least=None, detail=""):
        target, met = "", True
        if most is not None:
            target, met = f"<= {most:g}", value <= most
        if least is not None:
            target, met = f">= {least:g}", value >= least
        outcome = target and ("met" if met else "MISSED")
        request.config.stash.setdefault(FIGURES, []).append((name, f"{value:.2f}", target, outcome, detail))

    return record


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(FIGURES, None):
        rows = [("figure", "value", "target", "", ""), *figures]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        terminalreporter.section("against the targets")
        for row in rows:
            terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())
