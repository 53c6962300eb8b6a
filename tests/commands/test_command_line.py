import math
import subprocess
import sys

import pytest

from programs import TAIL, numbers, rarebench, strict_json
from rarebench.cli import main


@pytest.fixture
def call(folder, monkeypatch, capfd):
    def run(line):
        monkeypatch.setattr(sys, "argv", ["rarebench", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capfd.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("exact fisher-cones", "Did you mean 'fisher-cone'"),
        ("exact fisher-cone:q=95", "Did you mean q=0.95"),
        ("exact fisher-cone:q=0,95", "Decimals take a point"),
        ("exact fisher-cone:dd=3", "Did you mean 'd'"),
        ("exact fisher-cone:d=2.5", "d must be a whole number"),
        ("exact fisher-cone:d", "expected key=value"),
        ("exact mm1-wait:arrival=2", "unstable"),
        ("exact linear:d=1e9", "from 1 to 100000"),
        ("run -e tiltin", "Did you mean 'tilting'"),
        ("run -e swap:upp=0.9", "Did you mean 'up'"),
        ("run -e swap:up=2 -p gamblers-ruin", "up must be"),
        ("run -e absent.py:estimate", "no such file: absent.py"),
        ("run -e mine.py:estimat", "Did you mean 'estimate'"),
        ("run -e mine.py", "name a function"),
        ("run -e no_such_module:estimate", "cannot import no_such_module"),
        ("run -e swap -p linear", "nothing to run"),
        ("run -e subset -p linear --budget 3", "too small"),
        ("run quik", "Did you mean 'quick'"),
        ("run absent.toml", "absent.toml"),
        ("run --budget 1e13", "budget must be a whole number from 1 to"),
        ("run --replications 1e7", "past the limit"),
        ("run --seed -1", "seed must be"),
        ("run --workers 0", "workers must be"),
        ("run --timeout nan", "timeout must be"),
        ("run --sweep k", "--sweep takes"),
        ("run --bugdet 1", "--budget"),
        ("report nowhere", "no stored results in nowhere"),
        ("validate", "ESTIMATOR"),
        ("validate crude --tolerance 5", "tolerance must be"),
        ("gate --baseline absent.json", "--update"),
    ],
)
def test_bad_input_exits_2_with_one_line_that_names_the_cause(call, line, message):
    code, output, errors = call(line)
    assert (code, output) == (2, "")
    assert message in errors and errors.count("\n") == 1


def test_exact_far_below_a_float(call):
    found = strict_json(call("exact binomial-tail:n=100000,k=5000 --json")[1])
    assert (found["target"], found["value"], found["decimal"]) == ("probability", None, "3.06975780099e-728")
    assert found["log_value"] == pytest.approx(math.log(3.06975780099) - 728 * math.log(10), abs=1e-10)


def test_list_gives_the_reason_why_a_pair_cannot_run(call):
    assert "not tilting: needs a SumModel" in call("list -p gamblers-ruin")[1]


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_help_and_list_load_neither_numba_nor_matplotlib(argument):
    command = [sys.executable, "-X", "importtime", "-m", "rarebench", argument]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded and not {"numba", "matplotlib"} & loaded


def test_run_then_report_gives_the_same_numbers(folder):
    first = rarebench("run", "-p", TAIL, "-e", "mine.py:estimate", "-e", "crude", "--budget", 1000, "--json")
    assert first.returncode == 0 and (folder / "rarebench-results/report.html").is_file()
    (folder / "mine.py").unlink()
    assert numbers(strict_json(rarebench("report", "--json").stdout)) == numbers(strict_json(first.stdout))
    assert max(map(len, rarebench("report").stdout.splitlines())) <= 80
