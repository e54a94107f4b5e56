"""`study --on slurm`, against a real Slurm. That has no authentication, so it is started only with SIMSURF_SLURM=1."""
import json
import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from conftest import calls, finish, python_model, run_manual, simsurf, start, table, wait_until, write
from slurm_node import PROGRAMS, SlurmNode

BOWL = "answer = {'y': (x['x'] - 0.3) ** 2 + chance.gauss(0, 0.01)}"
# Runs end only while this file is absent.
GATED = f"while os.path.exists('../gate'): time.sleep(0.02)\n    {BOWL}"


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    for program in PROGRAMS:
        if not shutil.which(program):
            pytest.skip(f"it needs {program}")
    if os.environ.get("SIMSURF_SLURM") != "1" or os.geteuid() != 0:
        pytest.skip("it starts slurmctld, which needs root and SIMSURF_SLURM=1")
    with SlurmNode(tmp_path_factory.mktemp("slurm")) as started:
        yield started


@pytest.fixture
def slurm(node):
    yield node
    node.cancel(node.jobs())


def spec(body, rest):
    return write("model/s.yaml", f"simulator: {{{python_model(body)}, inputs: {{x: [0, 1]}}}}\n{rest}\n")


def design(points, replications=1):
    return f"design: {{type: sobol, points: {points}}}\nreplications: {replications}"


def on_slurm(workers, *more, out="out"):
    return ("study", "model/s.yaml", "--on", "slurm", "--workers", workers, "--out", out, "--no-fit", *more)


def begun():
    return len(Path("calls.txt").read_text().splitlines()) if Path("calls.txt").exists() else 0


def kill(process):
    process.kill()
    process.communicate()


def test_without_sbatch_nothing_is_done():
    write("s.yaml", f"simulator: {{type: griewank, dimension: 2}}\n{design(4)}")
    message = simsurf("study", "s.yaml", "--on", "slurm", "--out", "out", code=2, env={"PATH": "."}).stderr
    assert "needs sbatch" in message and not Path("out").exists()
    assert "--on slurm" in simsurf("study", "s.yaml", "--sbatch=--time=1", code=2).stderr
    assert "_job" not in simsurf("--help").stdout


def test_many_quick_runs_take_few_jobs_and_give_the_same_bytes(slurm):
    spec("answer = {'y': x['x'] + chance.random() if chance.random() < 0.99 else None}", design(200, 10))
    simsurf("study", "model/s.yaml", "--out", "local", "--no-fit")
    calls()
    before, out = len(slurm.jobs("all")), "it's $(touch hit) %j\n#SBATCH --hold"
    simsurf(*on_slurm(4, "--sbatch", "--comment=$(touch hit); `touch hit`", "--sbatch", "-t 5", out=out))
    assert Path(out, "runs.csv").read_bytes() == Path("local/runs.csv").read_bytes()
    assert len(table(f"{out}/failures.csv")) == len(table("local/failures.csv")) > 0
    assert len(slurm.jobs("all")) - before <= 4 and not list(Path().rglob("hit"))
    wait_until(lambda: not slurm.jobs(), 10)


def test_a_new_driver_collects_finished_runs_and_adopts_running_ones(slurm):
    spec(GATED, design(9))
    gate = Path(write("gate", ""))
    driver = start(*on_slurm(3))
    wait_until(lambda: begun() == 3)
    kill(driver)
    jobs = slurm.jobs()
    gate.unlink()
    wait_until(lambda: len([file for file in Path().glob("out/slurm/*/from/*") if file.suffix != ".tmp"]) == 3)
    gate.touch()
    driver = start(*on_slurm(3))
    wait_until(lambda: begun() == 6)
    kill(driver)
    driver = start(*on_slurm(3))
    time.sleep(1.5)
    assert slurm.jobs() == jobs
    gate.unlink()
    assert "Simulated 6 now; 3 from the store" in finish(driver)
    assert len(calls()) == len(table("out/runs.csv")) == 9


def test_a_goal_survives_cancelled_jobs_two_kills_and_an_absent_controller(slurm):
    spec(f"time.sleep(0.3); {BOWL}", "goal: {minimize: y, runs: 150}")
    lost = 0
    for progress in (20, 50):
        driver = start(*on_slurm(6))
        wait_until(lambda: begun() > progress - 10 and len(slurm.jobs("running")) >= 2)
        slurm.cancel(slurm.jobs("running")[:2])
        lost += 2
        wait_until(lambda: begun() > progress)
        kill(driver)
    driver = start(*on_slurm(6))
    wait_until(lambda: begun() > 70)
    slurm.stop("slurmctld")
    try:
        wait_until(lambda: begun() > 110)
    finally:
        slurm.start("slurmctld")
    finish(driver)
    assert len(table("out/runs.csv")) == 150 and table("out/failures.csv") == []
    assert abs(float(table("out/best.csv")[0]["x"]) - 0.3) < 0.1  # where the loss is one run's noise
    assert len(calls()) <= 150 + lost


def test_ctrl_c_cancels_the_jobs_and_no_run_counts_as_failed(slurm):
    spec(GATED, design(4))
    write("gate", "")
    driver = start(*on_slurm(2))
    wait_until(lambda: begun() == 2)
    driver.send_signal(signal.SIGINT)
    driver.communicate(timeout=30)
    assert driver.returncode == 130 and slurm.jobs() == []
    Path("gate").unlink()
    result = json.loads(simsurf(*on_slurm(2, "--json")).stdout)
    assert (result["runs"], result["failures"]) == (4, 0)


@pytest.mark.parametrize("option, reason", [("--partition=none", "invalid partition"),
                                            ("--time=2:00:00", "PartitionTimeLimit"), ("--array=1-3", "itself")])
def test_a_job_that_cannot_start_shows_the_reason(slurm, option, reason):
    spec(BOWL, design(4))
    assert reason in simsurf(*on_slurm(2, f"--sbatch={option}"), code=2).stderr
    assert slurm.jobs() == []


def test_the_guide_runs_as_printed(slurm):
    assert "The limit scrap <= 0.15" in run_manual("docs/guides/clusters.md", "--has", "slurm")
