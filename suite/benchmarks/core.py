"""Six measures of each core pair, across commits.

asv keeps no error bars for these, so they are a history and never a test: a change of random stream alone
moves bias and coverage by their Monte Carlo errors. ``rarebench gate`` is the test.
"""

import math
import sys
from collections.abc import Callable

from ._pairs import PAIRS, Measured, measure

timeout = 1200


def setup_cache() -> dict[str, Measured]:
    """Run every pair once. asv hands the result to each benchmark."""
    # asv's import hook has done its job, and needs an argument that some commits' harness does not pass.
    sys.meta_path[:] = [hook for hook in sys.meta_path if type(hook).__name__ != "SpecificImporter"]
    return {pair.label: measure(pair) for pair in PAIRS}


def _tracker(name: str, unit: str) -> Callable[[dict[str, Measured], str], float]:
    def track(measured: dict[str, Measured], pair: str) -> float:
        # asv shows NaN as skipped, and an exception as failed.
        value = measured[pair].get(name, math.nan)
        if isinstance(value, str):
            raise RuntimeError(f"{pair} has no {name}: {value}")
        return value

    track.__name__ = track.__qualname__ = f"track_{name}"
    vars(track).update(
        params=[[pair.label for pair in PAIRS]],
        param_names=["pair"],
        pretty_name=name.replace("_", " "),
        unit=unit,
    )
    return track


track_time = _tracker("time", "seconds")
track_peak_memory = _tracker("peak_memory", "bytes")
track_absolute_relative_bias = _tracker("absolute_relative_bias", "share of the answer")
track_relative_error = _tracker("relative_error", "share of the answer")
track_coverage_shortfall = _tracker("coverage_shortfall", "share of intervals")
track_work_normalised_variance = _tracker("work_normalised_variance", "squared relative error x work")
