"""Benchmarks that asv runs against each commit's own build of rarebench."""
