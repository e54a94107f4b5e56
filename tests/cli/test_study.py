"""`study`: no run is wasted, lost or repeated, and what is recorded is what was simulated."""
import json
import math
import random
import shutil
import signal
import sqlite3
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from conftest import (ROOT, calls, column, finish, on_two_ranks, python_model, rows, save, simsurf, start, table,
                      wait_until, write)

MIXED = """\
simulator: {%s, responses: [wait, rare],
  inputs: {load: [0.2, 0.9], leak: {range: [1e-6, 1], scale: log}, staff: {type: integer, range: [2, 5]},
           rule: {type: categorical, levels: [a, b, c]}, hours: 72}}
where: ["staff > 2 or load < 0.6"]
derived: {cost: 45 * staff, total: cost + wait}
design: {type: sobol, points: 30}
replications: 3
metamodels: [polynomial]
"""
ANSWER = ('answer = {"wait": x["load"] / x["staff"] + chance.random(), '
          '"rare": x["hours"] if chance.random() < 0.7 else None}')


def mixed(body=ANSWER):
    return write("model/s.yaml", MIXED.replace("[polynomial]", "[{type: polynomial, degree: 1}]") % python_model(body))


def test_the_clinic_costs_exactly_its_runs_and_more_cost_only_the_new_ones():
    shutil.copytree(ROOT / "examples/clinic", "model")
    source = Path("model/clinic.py").read_text()
    write("model/clinic.py",
          source.replace("        request =", "        open('../calls.txt', 'a').write(line)\n        request ="))
    simsurf("study", "model/clinic.yaml", "--out", "out")
    assert len(calls()) == len(table("out/runs.csv")) == 300
    point = write("q.csv", "rate,nurses,doctors,triage\n9,3,5,fast\n")
    found = rows(simsurf("predict", "out/study.model", point).stdout)[0]
    assert float(found["cost"]) == pytest.approx(785) and 15 < float(found["p90"]) < 35
    for changes, new in [(["replications=6"], 60), (["replications=6", "design.points=70"], 60),
                         (["replications=2"], 0)]:
        simsurf("study", "model/clinic.yaml", "--out", "out", "--no-fit", *(f"--set={one}" for one in changes))
        assert len(calls()) == new


def test_kinds_limits_and_missing_responses():
    simsurf("study", mixed(), "--out", "out")
    runs, sent = table("out/runs.csv"), [json.loads(line)["inputs"] for line in calls()]
    assert list(runs[0]) == ["load", "leak", "staff", "rule", "replication", "wait", "rare", "cost", "total"]
    assert Counter((x["load"], x["leak"], str(x["staff"]), x["rule"]) for x in sent) == Counter(
        (float(run["load"]), float(run["leak"]), run["staff"], run["rule"]) for run in runs)
    assert all(x["hours"] == 72 and (x["staff"] > 2 or x["load"] < 0.6) for x in sent)
    assert set(Counter(run["rule"] for run in runs).values()) == {30}
    assert 0.35 < np.mean(np.array(column(runs, "leak")) < 1e-3) < 0.65
    assert {run["rare"] for run in runs} == {"72", ""}
    assert all(float(run["total"]) == 45 * int(run["staff"]) + float(run["wait"]) for run in runs)
    assert table("out/failures.csv") == []


def test_two_hundred_kills_lose_and_repeat_nothing():
    write("s.yaml", "simulator: {type: network, inputs: {r: [0.5, 0.9]}, stations: {a: {service: {rate: 1}}},\n"
          "  classes: {c: {arrivals: {rate: r}, route: [a]}}}\ndesign: {type: sobol, points: 400}\nreplications: 10\n"
          "run_length: {length: 50000}\n")
    began = time.monotonic()
    simsurf("study", "s.yaml", "--out", "whole", "--no-fit")
    pause, chance, stored = (time.monotonic() - began) / 100, random.Random(1), []
    for kill in range(200):
        run = start("study", "s.yaml", "--out", "out", "--no-fit")
        if kill % 10:
            run.stderr.readline()
        time.sleep(chance.uniform(0, pause))
        run.kill()
        run.communicate()
        assert run.returncode in (0, -signal.SIGKILL)
        if kill % 20 == 19:
            stored.append(
                int(simsurf("study", "s.yaml", "--out", "out", "--dry-run").stdout.split(" stored")[0].split()[-1]))
    assert stored == sorted(stored) and stored[-1] > 0
    assert f"Simulated {4000 - stored[-1]} now" in simsurf("study", "s.yaml", "--out", "out", "--no-fit").stdout
    assert Path("out/runs.csv").read_bytes() == Path("whole/runs.csv").read_bytes()


def test_threads_and_ranks_give_the_same_bytes():
    spec = mixed()
    for threads in (1, 2):
        simsurf("study", spec, "--out", threads, "--threads", threads)
    calls()
    finish(on_two_ranks("study", spec, "--out", "ranks"))
    assert len(calls()) == 90
    for name in ("runs.csv", "study.model"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes() == Path("ranks", name).read_bytes()


def test_an_interrupt_leaves_the_runs_so_far():
    run = start("study", mixed(ANSWER + "; time.sleep(0.05)"), "--out", "out", "--threads", 1)
    wait_until(lambda: Path("calls.txt").exists() and Path("calls.txt").read_text().count("\n") > 10)
    run.send_signal(signal.SIGINT)
    assert "resume" in run.communicate(timeout=30)[1]
    kept = len(table("out/runs.csv"))
    calls()
    simsurf("study", "model/s.yaml", "--out", "out", "--no-fit")
    assert kept >= 9 and len(calls()) == 90 - kept


def test_failures_are_recorded_located_and_flagged():
    done = simsurf("study", mixed(ANSWER + '; assert x["load"] < 0.75, "too full"'), "--out", "out", "--set",
                   "simulator.retries=0")
    failures = table("out/failures.csv")
    assert len(failures) + len(table("out/runs.csv")) == 90 and min(column(failures, "load")) >= 0.75
    assert "too full" in failures[0]["cause"] and "where load > 0.7" in done.stdout
    asked = simsurf("predict", "out/study.model", write("q.csv", "load,leak,staff,rule\n0.3,0.1,3,a\n0.85,0.1,3,a\n"))
    assert "many runs failed (first on line 3)" in asked.stderr
    calls()
    assert "too full" in simsurf("study", mixed('assert False, "too full"'), "--out", "none", code=1).stderr
    assert len(set(calls())) < 45


@pytest.mark.parametrize("old, new, message", [
    ("staff > 2 or load < 0.6", "load > 5", "s.yaml:4"), ("staff > 2", "rule == d", "s.yaml:4"),
    ("45 * staff", "45 * stuff", "did you mean 'staff'"), ("45 * staff", "45 *", "s.yaml:5"),
    ("1e-6, 1", "0, 1", "log scale"), ("replications: 3", "goal: {minimize: cots, runs: 500}", "did you mean 'cost'"),
    ("replications: 3", "goal: {minimize: cost, runs: 50}", "at least 318"),
    ("replications: 3", "goal: {minimize: cost, subject_to: [wait], runs: 500}", "must be a comparison"),
    ("replications: 3", "refine: {runs: 20}", "at least 301"),
])
def test_a_wrong_spec_is_refused_before_any_work(old, new, message):
    write("model/s.yaml", Path(mixed()).read_text().replace(old, new))
    assert message in simsurf("study", "model/s.yaml", "--out", "out", code=2).stderr
    assert not calls() and not Path("out").exists()


def test_a_dry_run_counts_and_the_starter_runs():
    assert "90 simulator calls to make" in simsurf("study", mixed(), "--dry-run").stdout and not calls()
    simsurf("init", "--study", "shop.yaml")
    found = json.loads(
        simsurf("study", "shop.yaml", "--json", "--set", "design.points=16", "--set", "replications=2").stdout)
    assert found["runs"] == 32 and Path("results/shop/report.html").exists()


def test_a_file_design_s_replications_are_obeyed():
    write("d.csv", "rho,x1,replications\n0.85,6,2\n0.9,7,5\n")
    write("s.yaml",
          "simulator: {type: mg1, dimension: 2}\ndesign: {type: file, path: d.csv}\nrun_length: {length: 100}\n")
    simsurf("study", "s.yaml", "--out", "out", "--no-fit")
    assert Counter(run["rho"] for run in table("out/runs.csv")) == {"0.85": 2, "0.9": 5}
    with sqlite3.connect("out/store.sqlite") as store:
        assert store.execute("PRAGMA user_version").fetchone()[0] == 2


def test_predictions_of_a_queue_agree_with_erlang_c():
    write("s.yaml", """\
simulator: {type: network, inputs: {load: [0.4, 0.85], c: {type: integer, range: [1, 5]}},
  stations: {desk: {servers: c, service: {mean: 1}}}, classes: {calls: {arrivals: {rate: load * c}, route: [desk]}}}
design: {type: sobol, points: 50}
replications: 4
""")
    simsurf("study", "s.yaml", "--out", "out")
    points = [(load, c) for load in np.linspace(0.43, 0.83, 9) for c in range(1, 6)]
    found = rows(simsurf("predict", "out/study.model", save("q.csv", ["load", "c"], points)).stdout)
    held = 0
    for (load, c), row in zip(points, found):
        waiting = (load * c) ** c / math.factorial(c) / (1 - load)
        wait = waiting / (waiting + sum((load * c) ** k / math.factorial(k) for k in range(c))) / (c * (1 - load))
        held += float(row["lower_95"]) <= wait <= float(row["upper_95"])
        assert float(row["upper_95"]) - float(row["lower_95"]) < 0.5 * wait + 0.01
    # Neighbouring errors are alike, so the 45 points count for about ten independent ones.
    assert held >= 45 * (0.95 - 2 * math.sqrt(0.05 * 0.95 / 10))


def test_kriging_shares_what_related_levels_have_in_common():
    chance = np.random.default_rng(1)

    def surface(x, level):
        return (1 + 0.1 * level) * np.sin(4 * x[:, 0] + 0.15 * level) * np.cos(3 * x[:, 1]) + 0.2 * level

    def predict(columns, data, new, *flags):
        simsurf("fit", save("d.csv", [*columns, "y"], data), "--model", "kriging", "--out", "m", *flags)
        return np.array(column(rows(simsurf("predict", "m", save("q.csv", columns, new)).stdout), "prediction"))

    x, new = (np.c_[chance.uniform(size=(n, 2)), np.arange(n) % 6] for n in (72, 600))
    data = np.c_[x, surface(x, x[:, 2]) + chance.normal(0, 0.03, 72)]
    together, apart = predict(["a", "b", "kind"], data, new, "--categorical", "kind"), np.zeros(600)
    for level in range(6):
        apart[level::6] = predict(["a", "b"], data[level::6][:, [0, 1, 3]], new[level::6, :2])
    truth = surface(new, new[:, 2])
    assert np.linalg.norm(together - truth) <= 0.7 * np.linalg.norm(apart - truth)


def test_inputs_that_differ_only_in_case_stay_apart():
    model = python_model('answer = {"y": x["s"] + 10 * x["S"]}')
    spec = write("model/s.yaml", f"simulator: {{{model}, inputs: {{s: [0, 1], S: [0, 1]}}}}\n"
                 "design: {type: sobol, points: 12}\nreplications: 1\nmetamodels: [polynomial]\n")
    simsurf("study", spec, "--out", "out")
    simsurf("fit", "out/runs.csv", "--model", "polynomial", "--out", "m")
    for fitted in ["out/study.model", "m"]:
        found = rows(simsurf("predict", fitted, write("p.csv", "S,s\n0.5,0.25\n")).stdout)
        assert column(found, "prediction") == pytest.approx([5.25])
        assert "no column 'S'" in simsurf("predict", fitted, write("p.csv", "s\n0.25\n"), code=2).stderr
    assert column(rows(simsurf("optimize", "m", "--fix", "S=0.5").stdout), "S") == [0.5]
    assert "inputs:     s\n" in simsurf("fit", "out/runs.csv", "--ignore", "S", "--model", "wls", "--out", "m").stderr
    design = "design={type: file, path: p.csv}"
    assert "no column 'S'" in simsurf("study", spec, "--set", design, "--dry-run", code=2).stderr
