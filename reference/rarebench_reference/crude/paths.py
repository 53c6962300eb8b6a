"""Crude Monte Carlo on paths."""

from collections.abc import Callable
from typing import Any

import rarebench as rb

METHODS: dict[type[Any], Callable[..., rb.Estimate]] = {}
