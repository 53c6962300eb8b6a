"""Truths, intervals, cells and verdicts."""

import math

import numpy as np
import pytest

from rarebench import InputError
from rarebench.scoring import score

NORMAL_TAIL_3 = 1.349898031630095e-3


def noisy(bias=0.0, claimed_error=0.1, size=2000):
    draws = np.random.default_rng(1).normal(1 + bias, 0.1, size)
    return "estimate,se\n" + "".join(f"{x},{claimed_error}\n" for x in draws)


@pytest.mark.parametrize(
    ("text", "options", "verdict", "reason"),
    [
        (noisy(), {}, "pass", ""),
        (noisy(size=30), {}, "inconclusive", ""),
        (noisy(bias=0.02), {}, "fail", "bias is"),
        (noisy(bias=0.02), {"unbiased": False}, "pass", ""),
        (noisy(bias=0.02), {"unbiased": False, "tolerance": 0.001}, "fail", "bias is"),
        (noisy(claimed_error=0.05), {}, "fail", "coverage is"),
    ],
    ids=range(6),
)
def test_verdicts(saved, text, options, verdict, reason):
    (cell,) = score(saved(text), truth=1, **options).cells
    assert (cell.estimator, cell.verdict) == ("results", verdict)
    assert reason in " ".join(cell.reasons)


def test_a_spec_gives_the_truth_in_any_spelling(saved):
    rows = [
        f'"{spec}",{NORMAL_TAIL_3 * z},100'
        for spec, z in [("linear:d=2,beta=3", 1.1), ("Linear: beta=3.0, d=2", 0.9)]
    ]
    (cell,) = score(saved("\n".join(["problem,estimate,work", *rows]))).cells
    assert cell.measures.relative_error == pytest.approx(0.1)
    assert cell.measures.log10_gain == pytest.approx(math.log10(1 / NORMAL_TAIL_3 - 1))


def test_the_truth_flag_takes_a_spec_and_goes_before_a_column(saved):
    results = score(saved(f"estimate,truth\n{2 * NORMAL_TAIL_3},7"), truth="linear:d=2,beta=3")
    assert results.cells[0].measures.relative_bias == pytest.approx(1)
    assert "Not read: truth" in results.notes[0]


def test_a_truth_that_contradicts_the_catalogue_is_used_and_told(saved):
    results = score(saved('problem,estimate,truth\n"linear:d=2,beta=3",0.75,0.5'))
    assert results.cells[0].measures.relative_bias == pytest.approx(0.5)
    assert "not its exact answer 0.001349898032" in results.notes[-1]


def test_a_negative_probability_fails(saved):
    (cell,) = score(saved("estimate\n0.001\n-0.001"), truth="linear:d=2,beta=3").cells
    assert (cell.verdict, cell.reasons) == ("fail", ("line 3 estimates a probability as negative.",))


def test_a_file_cannot_name_code_to_run(saved, tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    with pytest.raises(InputError, match="no true value"):
        score(saved(f"problem,estimate\n{tmp_path / 'mine.py'}:Beam,1"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        "estimate,se\n3.3e-728,0.1e-728\n27e-729,2e-729",
        "estimate;low;high\n3,3E-728;3,1E-728;Inf\n2,7E-728;0;3,1E-728",
        f"estimate,se,log_scale\n3.3,0.1,{-728 * math.log(10)}\n27,2,{-729 * math.log(10)}",
    ],
)
def test_values_far_below_a_floats_range(saved, text):
    measures = score(saved(text), truth="3e-728").cells[0].measures
    assert (measures.relative_error, measures.coverage) == (pytest.approx(0.1), 0.5)


def test_subnormal_values_keep_their_digits(saved):
    (cell,) = score(saved("estimate,truth\n1.01e-323,1e-323")).cells
    assert cell.measures.relative_bias == pytest.approx(0.01)


def test_a_truth_of_zero_gives_absolute_measures_only(saved):
    measures = score(saved("estimate,se,work\n-1,1,5\n3,1,5"), truth=0).cells[0].measures
    assert (measures.bias, measures.rmse, measures.coverage) == (1, pytest.approx(math.sqrt(5)), 0.5)
    assert measures.relative_bias is measures.relative_error is measures.efficiency_per_work is None


def test_a_negative_truth_keeps_its_directions(saved):
    measures = score(saved("estimate,low,high\n-1,-1.5,-0.5\n-2,-3,-1"), truth=-2).cells[0].measures
    assert (measures.bias, measures.relative_bias) == pytest.approx((0.5, -0.25))
    assert (measures.missed_above, measures.missed_below) == (0.5, 0)


@pytest.mark.parametrize(
    ("names", "level"),
    [
        ("conf.low,conf.high", 0.95),
        ("Lower 90% CI,Upper 90% CI", 0.9),
        ("2.5 %,97.5 %", 0.95),
        ("lcl,ucl", 0.95),
    ],
)
def test_bounds_go_before_a_standard_error_and_may_name_their_level(saved, names, level):
    (cell,) = score(saved(f"estimate,se,{names}\n2,9,1.5,3\n2,9,,"), truth=1).cells
    assert (cell.measures.coverage, cell.sample.level) == (0.5, level)


@pytest.mark.parametrize(("level", "coverage"), [(0.9, 0), (0.95, 1)])
def test_the_level_sets_the_normal_interval(saved, level, coverage):
    assert score(saved("estimate,se\n2.8,1"), truth=1, level=level).cells[0].measures.coverage == coverage


def test_other_names_are_given_by_role(saved):
    path = saved("Schätzer,value,dauer,time\n3,100,2,noon")
    (cell,) = score(path, truth=2, columns={"estimate": "schätzer", "seconds": "dauer"}).cells
    assert (cell.measures.bias, cell.measures.seconds, cell.measures.coverage) == (pytest.approx(1), 2, None)


def test_cells_are_told_apart_by_truth_method_and_budget(saved):
    cells = score(
        saved("truth,method,budget,estimate\n1,a,10,1\n2,a,10,1\n1,b,10,1\n1,a,1e2,1\n1,a,10,1")
    ).cells
    assert [(*cell.key, len(cell.sample)) for cell in cells] == [
        ("truth=1", "a", 10, 2),
        ("truth=2", "a", 10, 1),
        ("truth=1", "b", 10, 1),
        ("truth=1", "a", 100, 1),
    ]


def test_a_setting_is_never_pooled_silently(saved):
    path = saved("n,estimate\n" + "50,1.5\n100,1.25\n" * 10)
    assert "--by 'n'" in score(path, truth=1).notes[-1]
    biases = {cell.problem.spec: cell.measures.bias for cell in score(path, truth=1, by="n").cells}
    assert biases == pytest.approx({"truth=1 [n=50]": 0.5, "truth=1 [n=100]": 0.25})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": math.nan}, "truth must be a number"),
        ({"truth": "1,000"}, "truth must be a number"),
        ({"level": 95}, "level must be between"),
        ({"tolerance": 0}, "tolerance must be between"),
        ({"decimal": "dot"}, "unknown decimal mark"),
        ({"columns": {"estimat": "x"}}, "Did you mean 'estimate'"),
        ({"columns": {"work": "x"}}, "unknown column 'x'"),
        ({"by": ["x"]}, "unknown column 'x'"),
    ],
)
def test_bad_options_are_named(saved, options, message):
    with pytest.raises(InputError, match=message):
        score(saved("estimate,truth\n1,1"), **options)
