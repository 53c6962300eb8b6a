"""What the harness costs, and how it scales: whole commands, with their workers, store and report."""

import contextlib
import json
import resource
import subprocess
import sys
import time
import timeit
from typing import NamedTuple

import numpy as np
import psutil
import pytest

import rarebench as rb
from rarebench_reference.crude import crude

pytestmark = pytest.mark.benchmark(group="commands")

PROBLEM = "linear:d=2,beta=3"
LONG_STUDY = 45  # seconds on one worker, on any machine

# An estimator that costs next to nothing, so that what is left is the harness.
IDLE = """
import rarebench as rb

@rb.estimator(accepts=rb.ScoreModel)
def idle(model, budget, rng):
    return rb.Estimate(0.0027 * rng.random(), std_error=0.0008, work=budget)
"""


class Spent(NamedTuple):
    """Seconds and megabytes, of all the command's processes together, and the cell that it printed."""

    cpu: float
    wall: float
    megabytes: float
    cell: dict


def children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def resident(pid):
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        return sum(member.memory_info().rss for member in [process, *process.children(recursive=True)])
    return 0


@pytest.fixture
def run(tmp_path_factory):
    def command(estimator, *, budget, replications, workers=1):
        folder = tmp_path_factory.mktemp("run")
        (folder / "idle.py").write_text(IDLE)
        words = [sys.executable, "-c", "from rarebench.cli import main; main()", "run", "--json"]
        words += ["-p", PROBLEM, "-e", estimator, "--budget", str(budget)]
        words += ["--replications", str(replications), "--workers", str(workers)]
        cpu, began, peak = children_cpu(), time.perf_counter(), 0
        with (folder / "printed.json").open("w") as printed:
            process = subprocess.Popen(words, cwd=folder, stdout=printed)
            while process.poll() is None:
                peak = max(peak, resident(process.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
        wall = time.perf_counter() - began
        (cell,) = json.loads((folder / "printed.json").read_text())["cells"]
        assert (process.returncode, cell["replications"]) == (0, replications)
        assert (folder / "rarebench-results/report.html").exists()
        return Spent(children_cpu() - cpu, wall, peak / 1e6, cell)

    return command


def seconds_to_seed(count=20_000):
    began = time.process_time()
    for seed in range(count):
        np.random.default_rng(seed)
    return (time.process_time() - began) / count


def test_a_million_replications(benchmark, figure, run):
    seeding, spent = [], []
    for replications in (1000, 100_000):
        seeding.append(seconds_to_seed())
        spent.append(run("idle.py:idle", budget=1, replications=replications))
    start_up, tenth = spent
    seeding.append(seconds_to_seed())
    million = benchmark.pedantic(run, ("idle.py:idle",), {"budget": 1, "replications": 10**6})
    seeding.append(seconds_to_seed())

    # The slope between two sizes leaves out what a run costs whatever its size.
    each, floor = (million.cpu - tenth.cpu) / 900_000, float(np.median(seeding))
    figure(
        "harness per replication / seeding",
        each / floor,
        most=4,
        detail=f"{1e6 * each:.1f} / {1e6 * floor:.1f} us",
    )
    figure(
        "10 x replications: CPU time",
        million.cpu / tenth.cpu,
        most=10,
        detail=f"{million.cpu:.1f} / {tenth.cpu:.1f} s",
    )
    beyond = (million.cpu - start_up.cpu) / (tenth.cpu - start_up.cpu) * 99 / 99.9
    figure("10 x replications: less start-up", beyond, most=11, detail=f"start-up {start_up.cpu:.1f} s")
    figure("1e6 replications: peak GB", million.megabytes / 1000, most=1, detail="run, stored and reported")


def test_a_budget_of_1e8(benchmark, figure, run):
    tenth = run("crude", budget=10**7, replications=3)
    whole = benchmark.pedantic(run, ("crude",), {"budget": 10**8, "replications": 3})
    seconds = whole.cell["seconds"], tenth.cell["seconds"]
    figure(
        "10 x budget: CPU time", seconds[0] / seconds[1], most=11, detail="{:.3f} / {:.3f} s".format(*seconds)
    )
    memory = f"{whole.megabytes:.0f} / {tenth.megabytes:.0f} MB"
    figure("budget 1e8 / 1e7: peak memory", whole.megabytes / tenth.megabytes, most=1.1, detail=memory)


def test_two_workers(benchmark, figure, run):
    model, rng = rb.problem(PROBLEM).model(rb.ScoreModel), np.random.default_rng(0)
    each = min(timeit.repeat(lambda: crude(model, 10**6, rng), timer=time.process_time, number=10)) / 10
    replications = round(LONG_STUDY / each)
    study = {"budget": 10**6, "replications": replications}
    one = run("crude", **study)
    two = benchmark.pedantic(run, ("crude",), study | {"workers": 2})
    assert two.cell["relative_bias"] == one.cell["relative_bias"]
    detail = f"{one.wall:.1f} / {two.wall:.1f} s; CPU {one.cpu:.1f} / {two.cpu:.1f} s"
    figure("two workers: speed-up", one.wall / two.wall, least=1.8, detail=detail)
