import numpy as np
import pytest

from rarebench.stats.changes import FALSE_MARK, Change, _p_value, changes
from rarebench.stats.intervals import share_bounds
from synthetic import sample_of


def normal(seed, *, mean=1.0, sd=0.1, width=1.96, size=1000, work=1000):
    estimate = mean + sd * np.random.default_rng(seed).standard_normal(size)
    return sample_of(estimate, width * sd, work=work)


def skewed(rng, size, log_sd):
    estimate = rng.lognormal(-(log_sd**2) / 2, log_sd, size)
    return sample_of(estimate, 2 * log_sd * estimate)


@pytest.mark.parametrize(
    ("harm", "marked"),
    [
        ({"mean": 1.03}, {"bias"}),
        ({"sd": 0.14}, {"error", "efficiency"}),
        ({"width": 1.3}, {"coverage"}),
        ({"work": 2000}, {"efficiency"}),
        ({"mean": 0.0, "sd": 0.0}, {"bias", "coverage"}),
    ],
)
@pytest.mark.parametrize("seeds", [range(6), [0] * 6], ids=["fresh seeds", "one seed"])
def test_a_harmful_run_is_located_and_only_what_it_harms_is_marked(harm, marked, seeds):
    runs = [normal(seed, **(harm if run >= 3 else {})) for run, seed in enumerate(seeds)]
    assert set(changes([runs])[0]) == {Change(3, 2, quantity) for quantity in marked}


def test_a_drift_too_slow_to_show_in_any_step_is_found():
    [found] = changes([[normal(0, mean=1 + 0.005 * run) for run in range(7)]])
    assert [(change.since, change.quantity) for change in found] == [(0, "bias")]


def test_repeats_of_one_run_are_not_evidence():
    before, after = normal(1), normal(1, mean=1.012)
    assert changes([[before] * 30 + [after] * 30]) == [[]]


def test_repeats_do_not_hide_a_change_either():
    before, after = normal(1), normal(1, mean=1.016)
    assert changes([[before] * 300 + [after]]) == [[Change(300, 299, "bias")]]


def test_a_run_without_replications_is_passed_over():
    assert changes([[normal(0), normal(1, size=0), normal(2, mean=1.1)]])[0][0] == Change(2, 0, "bias")


def test_rounding_is_no_change_to_an_exact_method():
    assert changes([[normal(0, sd=1e-15), normal(1, sd=1e-12, mean=1 + 1e-11)]]) == [[]]


def test_false_marks_are_rare_over_whole_histories_of_skewed_estimates():
    rng, trials = np.random.default_rng(2), 300
    marked = sum(
        any(changes([[skewed(rng, size, sd) for size in (200, 3200, 200, 50)] for sd in (0.1, 0.7, 1.5)]))
        for _ in range(trials)
    )
    assert share_bounds(marked, trials, 0.01)[0] < FALSE_MARK


def test_seeds_that_set_two_runs_against_each_other_raise_no_more_alarms():
    draws = np.random.default_rng(3).standard_normal((2000, 100))
    alarms = sum(_p_value(row, -row) < 0.05 for row in draws)
    assert abs(alarms - 100) < 4 * np.sqrt(2000 * 0.05 * 0.95)
