"""Pure functions: replications to measures, and measures to verdicts."""
