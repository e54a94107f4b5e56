"""`goal` and `refine`, on problems whose answers are known."""
import json
import math
import time
from pathlib import Path

import numpy as np
import pytest

from conftest import (ROOT, calls, column, finish, on_two_ranks, python_model, rows, simsurf, start, table, wait_until,
                      write)

BOWL = ('answer = {"y": (x["a"] - 0.3) ** 2 + (x["b"] - 0.8) ** 2 + chance.gauss(0, 0.05), '
        '"g": x["a"] + chance.gauss(0, 0.05)}')


def spec(rest, body=BOWL, inputs="{a: [0, 1], b: [0, 1]}"):
    return write("model/s.yaml",
                 f"simulator: {{{python_model(body)}, inputs: {inputs}, responses: [y, g], retries: 0}}\n{rest}\n")


def search(*flags, out="out"):
    simsurf("study", "model/s.yaml", "--out", out, "--no-fit", *flags)
    return table(f"{out}/best.csv")[0]


def test_a_limit_binds_and_the_estimates_are_of_fresh_runs():
    spec("goal: {minimize: y, subject_to: [g >= 0.5], runs: 600}")
    best, runs = search(), table("out/runs.csv")
    assert len(calls()) == len(runs) <= 600 and best["status"] == "met"
    assert 0.5 < float(best["a"]) < 0.55 and float(best["b"]) == pytest.approx(0.8, abs=0.03)
    others = max(int(run["replication"]) for run in runs if run["a"] != best["a"])
    fresh = [run for run in runs if int(run["replication"]) > others]
    assert len(fresh) >= 60 and float(best["y"]) == pytest.approx(np.mean(column(fresh, "y")))
    assert float(best["y_upper"]) - float(best["y_lower"]) == pytest.approx(2 * 2 * 0.05 / math.sqrt(len(fresh)),
                                                                            rel=0.3)


def test_with_nothing_feasible_the_nearest_miss_is_given():
    spec("goal: {maximize: y, subject_to: [g >= 2], runs: 80}")
    best = search()
    assert best["status"] == "nothing feasible found" and float(best["a"]) > 0.9


def test_a_limit_at_the_truth_is_too_close_to_call_and_a_rare_event_is_not_ruled_out():
    spec("goal: {minimize: y, subject_to: [g <= 0.001], runs: 60}",
         'answer = {"y": x["a"], "g": float(chance.random() < 0.1)}', "{a: {type: integer, range: [1, 3]}}")
    assert {search("--set", f"seed={seed}", out=seed)["status"]
            for seed in range(1, 7)} <= {"too close to call", "nothing feasible found"}


@pytest.mark.parametrize("seed", range(1, 9))
def test_overloaded_queues_do_not_swamp_the_search(seed):
    """Three doctors give waits of hundreds of minutes, four about 80, and five, with three nurses, under 30."""
    Path("model").mkdir()
    write("model/s.yaml", f"""seed: {seed}
simulator:
  type: network
  inputs: {{nurses: {{type: integer, range: [2, 6]}}, doctors: {{type: integer, range: [3, 8]}}}}
  horizon: 4320
  stations:
    triage: {{servers: nurses, service: {{mean: 12}}}}
    care: {{servers: doctors, service: {{distribution: lognormal, mean: 24, sd: 16}}}}
  classes: {{patients: {{arrivals: {{rate: 0.15}}, route: [triage, care]}}}}
  responses: {{p90: {{measure: wait, quantile: 0.9}}}}
derived: {{cost: 45 * nurses + 130 * doctors}}
goal: {{minimize: cost, subject_to: [p90 <= 45], runs: 300}}
""")
    best = search()
    assert (best["cost"], best["status"]) == ("785", "met")


@pytest.mark.parametrize("runs", [150, 400])
def test_failed_runs_steer_it_away(runs):
    spec(f"goal: {{minimize: y, runs: {runs}}}", BOWL + '; assert x["b"] < 0.6')
    assert 0.45 < float(search()["b"]) < 0.6 and len(table("out/failures.csv")) < 0.4 * runs


def test_mixed_inputs_and_where():
    spec(
        'where: ["n < 7 or kind == slow"]\ngoal: {minimize: y, runs: 250}',
        'answer = {"y": (x["n"] - 8) ** 2 / 9 + (x["kind"] != "quick") + math.log10(x["a"] / 0.01) ** 2 '
        '+ chance.gauss(0, 0.1), "g": 0}',
        "{n: {type: integer, range: [1, 12]}, kind: {levels: [slow, quick, odd]}, a: {range: [1e-4, 1], scale: log}}")
    best = search()
    assert (best["n"], best["kind"]) == ("6", "quick") and 0.006 < float(best["a"]) < 0.016


def test_it_resumes_goes_on_and_does_not_depend_on_threads():
    spec("goal: {minimize: y, runs: 300}", BOWL + "; time.sleep(0.002)")
    search("--threads", 1, out="whole")
    calls()
    for count in (30, 110, 220):
        run = start("study", "model/s.yaml", "--out", "out", "--no-fit")
        wait_until(lambda: Path("calls.txt").exists() and Path("calls.txt").read_text().count("\n") > count)
        run.kill()
        run.communicate()
    time.sleep(0.1)
    search()
    assert len(calls()) <= 300 + 3 * 8
    finish(on_two_ranks("study", "model/s.yaml", "--out", "ranks", "--no-fit"))
    for name in ("runs.csv", "best.csv"):
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes() == Path("ranks", name).read_bytes()
    calls()
    search("--set", "goal.runs=400")
    assert len(calls()) <= 100 and set(Path("whole/runs.csv").read_text().split()) < set(
        Path("out/runs.csv").read_text().split())


def test_a_selection_states_its_guarantee_or_its_lack():
    spec("goal: {minimize: y, tolerance: 0.05, runs: 3000}\nrandom_numbers: independent",
         'answer = {"y": {"p": 0.3, "q": 0, "r": 0.06, "s": 1}[x["plan"]] + chance.gauss(0, 0.1), "g": 0}',
         "{plan: {levels: [p, q, r, s]}}")
    found = json.loads(simsurf("study", "model/s.yaml", "--out", "out", "--no-fit", "--json").stdout)
    assert found["best"][0]["plan"] == "q" and "With probability at least 95%" in " ".join(found["summary"])
    spent = {row["plan"]: row["runs"] for row in found["alternatives"]}
    assert spent["s"] <= 20 < spent["r"] and found["runs"] < 1000
    assert "ran out" in simsurf("study", "model/s.yaml", "--no-fit", "--set", "goal.runs=40").stdout


def test_the_call_centre_s_staffing_and_the_production_line():
    simsurf("study", ROOT / "examples/call-centre/day.yaml", "--out", "day", "--no-fit")
    best = table("day/best.csv")[0]
    assert best["status"] == "met" and 75 <= float(best["hours"]) <= 77
    done = simsurf("study", ROOT / "examples/production-line/line.yaml", "--out", "line", "--no-fit")
    assert "warning" not in done.stderr and len(table("line/runs.csv")) == 240


def test_refine_goes_where_the_error_is_and_stops_at_its_accuracy():
    spec("refine: {runs: 150}", 'm = 1 / (1.05 - x["a"]); answer = {"y": chance.gammavariate(25, m / 25), "g": 1}',
         "{a: [0, 1]}")
    simsurf("study", "model/s.yaml", "--out", "out", "--no-fit")
    assert len(calls()) == 150 and np.median(column(table("out/runs.csv"), "a")) > 0.8
    done = simsurf("study", "model/s.yaml", "--out", "out", "--set", "refine={error: 0.02}")
    assert "reached its accuracy" in done.stdout and len(calls()) == len(table("out/runs.csv")) - 150
    points = np.linspace(0.01, 0.99, 50)
    found = rows(simsurf("predict", "out/study.model", write("q.csv", "a\n" + "\n".join(map(str, points)))).stdout)
    truth = 1 / (1.05 - points)
    assert np.sqrt(np.mean((column(found, "y") - truth) ** 2)) < 2.5 * 0.02 * truth.std()


def test_a_name_with_signs_needs_backticks_only_inside_arithmetic():
    lines = [f"{k / 10},{k},{1 - k / 10}\n" for k in range(11)]
    simsurf("fit", write("d.csv", "num-staff,cost [$],mean wait\n" + "".join(lines)), "--inputs", "num-staff",
            "--response", "cost [$],mean wait", "--model", "wls", "--out", "m")
    for limit in ["mean wait <= 0.25", "0.75 <= num-staff", "4 * `mean wait` <= 1"]:
        best = rows(simsurf("optimize", "m", "--response", "cost [$]", "--subject-to", limit).stdout)
        assert column(best, "num-staff") == pytest.approx([0.75], abs=0.01)
    refused = simsurf("optimize", "m", "--response", "cost [$]", "--subject-to", "4 * mean wait <= 1", code=2)
    assert "`mean wait` between backticks" in refused.stderr
