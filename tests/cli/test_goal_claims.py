"""What a goal claims: limits on risk, failures, models without noise, and the runners-up's labels."""
import json
import math
import random
import subprocess
import sys

import numpy as np
import pytest
import simsurf as api

from conftest import ROOT, calls, python_model, simsurf, table, write

pytestmark = pytest.mark.filterwarnings("ignore::simsurf.SimsurfWarning")


def study(model, inputs, seed=1, **keys):
    return api.study(model, inputs, seed=seed, workers=1, fit=False, **keys)


def desk(speed, seed):
    return {"wait": random.Random(seed).expovariate(speed / 30)}


def test_a_slice_of_the_audit_passes():
    done = subprocess.run([sys.executable, ROOT / "audit/run.py", "--seeds", "3", "--first", "1001"],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_runs_without_an_event_do_not_rule_it_out_and_the_advice_works():
    def shop(stock, seed):
        return {"short": float(random.Random(seed).gauss(100, 20) > stock)}
    goal = {"minimize": "stock", "subject_to": ["short <= 0.05"], "runs": 100}
    first = study(shop, {"stock": (170, 200)}, goal=goal, out="out")
    there = int(first.runs.value_counts("stock")[first.best["stock"]])
    assert first.best["status"] == "too close to call" and "fresh" not in first.summary[0]
    assert any(first.best["short_upper"] == pytest.approx(1 - 0.025 ** (1 / runs)) for runs in range(10, there + 1))
    assert "About 72 fresh runs could show it" in repr(first)
    advised = int(repr(first).split("Raise 'runs' to ")[1].split()[0])
    assert study(shop, {"stock": (170, 200)}, goal={**goal, "runs": advised}, out="out").best["status"] == "met"


@pytest.mark.parametrize("term, bound", [("probability(wait > 20)", 0.1), ("quantile(wait, 0.9)", 20)])
def test_a_limit_on_a_risk_is_kept_without_waste(term, bound):
    """The least speed is 3.454."""
    found = [study(desk, {"speed": (1, 10)}, seed,
                   goal={"minimize": "speed", "subject_to": [f"{term} <= {bound}"], "runs": 400}).best
             for seed in range(1, 7)]
    met = [best for best in found if best["status"] == "met"]
    assert len(met) >= 3 and all(3.454 < best["speed"] < 8 and best[term + "_upper"] <= bound for best in met)


def test_the_spread_can_be_part_of_the_objective():
    """The mean is least at 0, and the mean plus two standard deviations at 0.5."""
    def plant(x, seed):
        return {"cost": x * x + random.Random(seed).gauss(0, 0.6 - 0.5 * x)}
    best = study(plant, {"x": (0, 1)}, goal={"minimize": "mean(cost) + 2 * sd(cost)", "runs": 1500}).best
    assert best["x"] == pytest.approx(0.5, abs=0.12)
    assert best["sd(cost)_lower"] < 0.6 - 0.5 * best["x"] < best["sd(cost)_upper"]
    assert best["mean(cost)"] == best["cost"]


def test_a_loss_that_the_study_has_seen_is_in_the_interval():
    def cost(a, b, seed):
        own = random.Random(f"{seed} {a} {b}").gauss(0, 0.1)
        return 1 + (a - 0.3) ** 2 + (b - 0.7) ** 2 + own + 50 * (random.Random(seed).random() < 0.02)
    seen = 0
    for seed in range(1, 13):
        result = study(cost, dict.fromkeys("ab", (0, 1)), seed, goal={"minimize": "y", "runs": 100})
        if (result.runs["y"] > 25).any():
            seen += 1
            assert 0 <= result.best["y_lower"] < 2 < result.best["y_upper"]
        else:
            assert "may not have come up" in repr(result)
    assert seen >= 3


def test_a_point_that_crashes_is_not_met():
    def plant(load, seed):
        chance = random.Random(seed)
        assert chance.random() > 0.6 * load
        return 10 * load + chance.gauss(0, 1)
    for seed in range(1, 4):
        best = study(plant, {"load": (0, 1)}, seed, goal={"maximize": "y", "runs": 400, "failures": 0.2}).best
        assert 0.6 * best["load"] < 0.2 or best["status"] != "met"
    best = study(plant, {"load": (0.7, 1)}, goal={"maximize": "y", "runs": 300}).best
    assert best["status"] == "fails too often" and best["failed_share"] > 0.15


def test_a_test_of_a_mean_is_warned_of_before_the_runs_and_in_the_report():
    model = python_model('answer = {"wait": chance.expovariate(x["speed"] / 30)}')
    write("model/s.yaml", f"simulator: {{{model}, inputs: {{speed: [1, 10]}}, responses: [wait]}}\n"
          'goal: {minimize: speed, subject_to: ["max(wait) <= 12", "probability(wait > 20) <= 0.3"], runs: 80}\n')
    assert "quantile(wait, 0.99)" in simsurf("study", "model/s.yaml", "--dry-run").stderr and not calls()
    found = json.loads(simsurf("study", "model/s.yaml", "--out", "out", "--json").stdout)
    assert "applied to the mean of wait" in found["warnings"][0] and "the mean of wait is" in found["summary"][1]
    assert "applied to the mean of wait" in open("out/report.html").read()
    assert "probability(wait > 20)_upper" in table("out/best.csv")[0]


@pytest.mark.parametrize("rest, inputs", [
    ("goal: {minimize: y, subject_to: [ok >= 1], runs: 60}", "{a: [0, 1], b: [0, 1]}"),
    ("goal: {minimize: y, subject_to: [ok >= 1], runs: 300}", "{a: [0, 1], b: [0, 1]}"),
    ("goal: {minimize: y, subject_to: [ok >= 1], runs: 60}", "{a: {type: integer, range: [0, 3]}, b: 0.8}"),
    ("goal: {minimize: y, subject_to: [ok >= 1], runs: 4, tolerance: 1}",
     "{a: {type: integer, range: [0, 3]}, b: 0.8}")])
def test_a_deterministic_model_is_run_once_at_a_point(rest, inputs):
    model = python_model('answer = {"y": (x["a"] - 0.3) ** 2 + (x["b"] - 0.8) ** 2, "ok": int(x["a"] > 0.2)}')
    write("model/s.yaml",
          f"simulator: {{{model}, deterministic: true, inputs: {inputs}, responses: [y, ok]}}\n{rest}\n")
    simsurf("study", "model/s.yaml", "--out", "out", "--no-fit")
    points = [json.dumps(json.loads(line)["inputs"]) for line in calls()]
    best = table("out/best.csv")[0]
    assert len(points) == len(set(points)) and best["status"] == "met" and best["y_lower"] == best["y_upper"]
    assert float(best["y"]) == min(float(run["y"]) for run in table("out/runs.csv") if run["ok"] == "1")
    assert float(best["y"]) < (0.5 if "integer" in inputs else 1e-3)


@pytest.mark.parametrize("inputs, runs", [({"a": (0, 1), "b": (0, 1)}, 40), ({"a": range(4), "b": range(3)}, 12)])
def test_refining_a_deterministic_model_repeats_no_point(inputs, runs):
    result = study(lambda a, b: math.sin(3 * a) + b * b, inputs, deterministic=True, refine={"runs": 40})
    assert len(result.runs) <= runs and len(result.runs) >= runs - 2 and not result.runs.duplicated(["a", "b"]).any()


def test_runners_up_are_worse_where_one_run_shows_it():
    result = study(lambda stock, seed: (stock - 20) ** 2 + random.Random(seed).gauss(0, 1), {"stock": (0, 100)},
                   goal={"minimize": "y", "runs": 40})
    rivals = result.alternatives[1:]
    gaps = (rivals["stock"] - 20) ** 2
    assert set(rivals["against_the_best"][gaps > 50]) == {"worse"}
    assert set(rivals["against_the_best"][(gaps < 1) & (rivals["runs"] < 5)]) <= {"too few runs"}


def test_an_expression_of_means_that_share_their_noise_has_the_paired_interval():
    def pair(x, seed):
        chance = random.Random(seed)
        shared = chance.gauss(0, 10)
        return {"a": shared + (x - 0.5) ** 2 + chance.gauss(0, 0.1), "b": shared}
    said = study(pair, {"x": (0, 1)}, goal={"minimize": "a - b", "runs": 600}).summary[0]
    lower, upper = map(float, said.split("(")[-1].split(")")[0].split(" to "))
    fresh = int(said.split("from ")[1].split()[0])
    assert "with each response at its mean" in said
    assert upper - lower == pytest.approx(2 * 2.03 * 0.1 / math.sqrt(fresh), rel=0.45) and np.isfinite(lower)
