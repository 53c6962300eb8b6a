"""Crude Monte Carlo on sums."""

from collections.abc import Callable
from typing import Any

import rarebench as rb

METHODS: dict[type[Any], Callable[..., rb.Estimate]] = {}
