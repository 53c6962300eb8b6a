"""However a table is saved, it gives the numbers that were worked out by hand, or a message."""

import math

import pytest

from rarebench import InputError
from rarebench.scoring import score, table

CLEAN = """\
method,estimate,se,truth,work
Cramér,1.5,0.5,2,1000
Cramér,2.25,0.5,2,2000
Cramér,2.5,0.125,2,3000
Cramér,2.75,0.5,2,12000
"""
HEADER, *ROWS = CLEAN.splitlines()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change):
    return "\n".join(change(line) for line in CLEAN.splitlines())


def joined(*lines):
    return "\n".join(lines)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": EUROPEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "thousands points": EUROPEAN.replace("000", ".000"),
    "thousands spaces": EUROPEAN.replace("000", "\xa0000"),
    "thousands commas": CLEAN.replace(",12000", ',"12,000"'),
    "quoted decimal commas": each_line(lambda s: ",".join(f'"{x.replace(".", ",")}"' for x in s.split(","))),
    "aligned with spaces": each_line(lambda s: "  " + s.replace(",", "    ")),
    "NumPy's header": "# " + CLEAN.replace(",", " "),
    "R's write.csv": joined(f'"",{HEADER}', *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))),
    "R's write.table": joined(HEADER, *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))).replace(",", " "),
    "title": "Estimate, by method\nValue,3\nSeed,7\n\n" + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "letter case": joined("METHOD, Estimate ,Std. Error,TRUE VALUE,Work", *ROWS[:3], ROWS[3].upper()),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "files joined": joined(HEADER, *ROWS[:2], "\ufeff" + HEADER, *ROWS[2:]),
    "comment and footer": joined(HEADER, "# restarted, twice", *ROWS, "Made by sim.R"),
    "total": CLEAN + "Total,9,1.625,8,18000",
    "average under a serial number": joined(
        f"no,{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS)), "Mean,Cramér,2.25,0.4,2,4500"
    ),
    "other spellings": CLEAN.replace("1.5", "1.5D+00").replace("2.25", "225%").replace("2.75", "27.5×10^−1"),
    "two spellings of the truth": CLEAN.replace(",2,1000", ",2.00,1e3"),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_measures_worked_by_hand(saved, form):
    (cell,) = score(saved(SAME[form])).cells
    measures = cell.measures
    assert (cell.estimator, len(cell.sample)) == ("Cramér", 4)
    # The errors are −0.5, 0.25, 0.5 and 0.75, and only the third is past 1.96 standard errors.
    assert measures.bias == pytest.approx(0.25)
    assert measures.relative_error == pytest.approx(math.sqrt(1.125 / 4) / 2)
    assert (measures.coverage, measures.missed_above, measures.work) == (0.75, 0.25, 4500)


REFUSED = {
    "": "nothing in it",
    HEADER: "no rows below the header on line 1",
    "0.5\n0.6": "no header .* --column estimate=NAME",
    "estimate\n1": "no true value. Give --truth",
    "estimate,est,truth\n1,1,1": "'estimate' and 'est' could each be the estimate",
    "estimate,lower,truth\n1,1,1": "'lower' is one end of an interval",
    "truth,estimate\n1,0,52\n1,0,48": "line 2 has 3 fields, but the header on line 1 has 2",
    CLEAN + "Cramér,2.": "line 6 has 2 fields",
    'truth,estimate,note\n1,1,"a\n1,2,b\n1,3,c\n': "line 2: a quote is not closed",
    'truth,estimate,note\n1,1,"a\n1,2,b\n1,3,c"\n': "line 2: a quote is not closed",
    "estimate;truth\n1,234;1000": "line 2: estimate '1,234' could be 1234 or 1.234",
    "estimate\ttruth\n1.234\t1000": "could be 1.234 or 1234",
    "estimate;truth;budget\n4.9e-9;5e-9;10.000": "budget '10.000' could be",
    "estimate;truth\n0,5;1\n0.5;1": "line 3: estimate '0.5' has a decimal point",
    "estimate,truth\n1,1\n\nabout 2,1": "line 4: estimate 'about 2' is not a number",
    "estimate,truth\n1,1\nInf,1": "line 3: estimate 'Inf' is infinite",
    "estimate,truth\n1,inf": "truth 'inf' is infinite",
    "estimate,se,truth\n1,-1,1": "line 2: se '-1' is negative",
    "estimate,low,high,truth\n1,2e-800,1e-801,1": "the interval is reversed",
    "estimate,truth,time\n1,1,12:30": "--column seconds=",
    "estimate,truth,budget\n1,1,2.5": "not a whole number",
    "estimate,truth,level\n1,1,95": "not a confidence level",
    "estimate,truth,level\n1,1,0.9\n1,1,0.95": "lines 2 and 3 are in one cell, but differ in level",
    "estimate,truth\n1e-800,0": "line 2: with a true value of 0",
    "estimate,truth\nNA,1": "no row can be scored",
    "rep,estimate,truth\n1,1,1\n1,2,1": "line 3: rep '1' is also on line 2",
    "problem,estimate,truth\nbeam,1,1\nbeam,1,2": "lines 2 and 3 give 'beam' different true values",
    "problem,estimate\nlinaer,1": "line 2: no true value .* Did you mean 'linear'",
    "estimate,truth" + ",x" * 200 + "\n1": "past the limit of 200",
}


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_a_doubtful_file_is_refused_with_its_line_and_cause(saved, text):
    with pytest.raises(InputError, match=REFUSED[text]):
        score(saved(text))


@pytest.mark.parametrize(("decimal", "bias"), [("point", 234), ("comma", 1.234 - 1000)])
def test_the_user_settles_an_ambiguous_mark(saved, decimal, bias):
    (cell,) = score(saved("estimate;truth\n1,234;1000"), decimal=decimal).cells
    assert cell.measures.bias == pytest.approx(bias)


def test_one_column_of_decimal_commas_is_not_two_columns(saved):
    (cell,) = score(saved("Point estimate\n0,5\n2,5"), truth=1).cells
    assert cell.measures.bias == pytest.approx(0.5)


def test_rows_with_missing_values_are_counted(saved):
    gaps = ["Cramér,NA,1,2,1", "Cramér,#DIV/0!,1,2,1", "Cramér,-nan(ind),1,2,1", ",9,1,2,1", "Cramér,9,1,,1"]
    results = score(saved(joined(HEADER, *ROWS, *gaps, "Cramér,2.25,,2,")))
    (cell,) = results.cells
    assert (len(cell.sample), cell.measures.coverage, cell.measures.work) == (5, 0.75, 4500)
    assert results.notes[1:] == [
        "Left out 3 rows with no estimate: lines 6, 7, 8.",
        "Left out 1 row with no method: line 9.",
        "Left out 1 row with no truth: line 10.",
        "Missing estimates by method: Cramér 3.",
    ]
    assert [warning.partition(";")[0] for warning in cell.warnings] == [
        "1 of 5 replications have no interval",
        "1 of 5 replications have no work",
    ]


def test_a_method_called_mean_is_not_a_summary(saved):
    (cell,) = score(saved(CLEAN.replace("Cramér", "mean"))).cells
    assert len(cell.sample) == 4


def test_a_guessed_code_page_is_told(saved):
    path = saved(CLEAN.replace("Cramér", "метод").encode("cp1251"))
    assert "Windows-1252" in score(path).notes[-1]
    assert score(path, encoding="cp1251").cells[0].estimator == "метод"


def test_too_many_rows_are_refused(saved, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        score(saved(CLEAN))
