"""``rarebench reproduce`` and ``rarebench calibrate``."""

from pathlib import Path

import click

from rarebench.cli import shared


def _settings(seed: str | None, workers: str | None) -> tuple[int, int | None]:
    from rarebench.harness.limits import whole

    return whole("seed", 1 if seed is None else seed), None if workers is None else whole("workers", workers)


@click.command()
@click.option("--out", default=f"{shared.DEFAULT_OUT}/reproduction", show_default=True, metavar="DIR")
@shared.seed_option
@shared.workers_option
def reproduce(out: str, seed: str | None, workers: str | None) -> None:
    """Redo the published experiments, and write a page on them."""
    from rarebench import reproduction

    chosen, size = _settings(seed, workers)
    shared.say_written(reproduction.reproduce(out, seed=chosen, workers=size, progress=True))


@click.command()
@click.option("--out", default=f"{shared.DEFAULT_OUT}/calibration", show_default=True, metavar="DIR")
@shared.seed_option
@shared.workers_option
def calibrate(out: str, seed: str | None, workers: str | None) -> int:
    """Measure the verdicts' own error rates. Fails if one is worse than promised."""
    from rarebench import calibration

    chosen, size = _settings(seed, workers)
    kept = calibration.calibrate(out, seed=chosen, workers=size, progress=True)
    click.echo((Path(out) / "README.md").read_text(encoding="utf-8"))
    shared.say_written(Path(out) / "README.md")
    return int(not kept)
