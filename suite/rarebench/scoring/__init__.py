"""Replications as tables: scoring those of any program, and exporting rarebench's own."""

from rarebench.scoring.exporter import export
from rarebench.scoring.scorer import score

__all__ = ["export", "score"]
