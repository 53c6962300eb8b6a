"""The reference estimators, one file per method, written against rarebench's public API alone.

An estimator's name is its function's, with hyphens. Modules that start with an underscore hold what
several methods share. Nothing here is public API: ask rarebench for an estimator by name.
"""
