"""A search on models without noise, with penalties, plateaus and targets, and from a `start`."""
import math
import os
import random

import numpy as np
import pandas as pd
import pytest
import simsurf

from conftest import calls, python_model, table, write
from conftest import simsurf as program

SQUARE = dict.fromkeys("ab", (0.0, 1.0))


def search(model, inputs=SQUARE, seed=1, keys={}, **goal):
    return simsurf.study(model, inputs, goal={"minimize": "y", **goal}, seed=seed, workers=1, fit=False, **keys)


def bowl(a, b):
    return (a - 0.3) ** 2 + (b - 0.5) ** 2 + (a - 0.3) * (b - 0.5)


def gramacy(a, b):
    return {"y": a + b, "g": 1.5 - a - 2 * b - 0.5 * math.sin(math.tau * (a * a - 2 * b)), "h": a * a + b * b - 1.5}


def repeats(result):
    return int(result.runs.duplicated(["a", "b"]).sum())


@pytest.mark.parametrize("keys", [{}, {"deterministic": True}, {"parallel": 3}])
def test_an_exact_model_gives_its_best_feasible_run_with_no_margin(keys):
    result = search(gramacy, keys=keys, subject_to=["g <= 0", "h <= 0"], runs=50)
    runs = result.runs
    assert len(runs) == 50 and repeats(result) <= (0 if "deterministic" in keys else 5)
    assert result.best["y"] == runs.y[(runs.g <= 0) & (runs.h <= 0)].min() and result.best["status"] == "met"
    assert result.best["y"] == pytest.approx(0.599788, abs=0.02 if "parallel" in keys else 1e-3)
    assert ("taken to have no noise" in str(result)) == ("deterministic" not in keys)


def test_a_large_budget_does_not_replicate_an_exact_model_and_follows_a_kink():
    result = search(lambda a, b: abs(a - 0.3) + 2 * abs(b - 0.6) + math.pi, runs=400)
    assert repeats(result) <= 5 and result.best["y"] == pytest.approx(math.pi, abs=1e-5)


def test_a_model_that_is_said_to_have_noise_is_checked():
    result = search(bowl, keys={"deterministic": False}, runs=60)
    assert "fresh runs" in str(result) and repeats(result) >= 10


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_model_that_is_exact_only_where_it_sells_out_is_not_taken_as_exact(seed):
    def loss(a, b, seed):
        return 0.3 * a - min(a, random.Random(seed).uniform(0.6, 1)) + (b - 0.5) ** 2
    assert "fresh runs" in str(search(loss, seed=seed, runs=60))


def test_raising_the_runs_of_an_exact_search_goes_on_from_its_runs():
    first = search(bowl, keys={"out": "out"}, runs=25)
    second = search(bowl, keys={"out": "out"}, runs=30)
    assert second.simulated == 5 and second.best["y"] <= first.best["y"] < 1e-6


@pytest.mark.parametrize("sd", [0, 0.005])
def test_a_penalty_does_not_set_the_scale(sd):
    def model(a, b, seed):
        return 1e10 if a + b > 1.3 else bowl(a, b) + random.Random(seed).gauss(0, sd)
    for seed in range(1, 4):
        best = search(model, seed=seed, runs=80).best
        assert bowl(best["a"], best["b"]) < 0.005


def test_a_plateau_is_explored_inside_the_box():
    def flat(a, b, c, seed):
        return np.random.default_rng([seed, hash((a, b, c)) % 2**62]).normal()
    points = pd.concat([search(flat, dict.fromkeys("abc", (0.0, 1.0)), seed, runs=150).runs[list("abc")]
                        for seed in range(1, 4)]).drop_duplicates()
    assert len(points) > 3 * 80 and points.isin([0, 1]).any(axis=1).mean() < 0.25


def test_a_target_is_met_as_closely_as_a_straight_line_would():
    """The mean of 190 runs has a standard error of about 1."""
    def line(x, seed):
        return 60 + 80 * x + random.Random(seed).gauss(0, 14)
    for seed in range(1, 5):
        best = search(line, {"x": (0.0, 1.0)}, seed, minimize="(y - 100)^2", runs=200).best
        assert abs(80 * best["x"] - 40) < 4.5


def started(start):
    write("model/s.yaml", f"""
simulator: {{{python_model('answer = {"y": (x["a"] - 0.3) ** 2 + (x["n"] - 40) ** 2 / 999}')}, deterministic: true,
  inputs: {{a: [0, 1], n: {{range: [0, 100], step: 10}}, days: 7}}}}
start: {start}
goal: {{minimize: y, runs: 14}}
""")
    return "study", "model/s.yaml", "--out", "out", "--no-fit", "--threads", "1"


def test_the_points_of_start_are_run_first():
    program(*started("[{a: 0.3, n: 40}, {n: 90}]"))
    runs = table("out/runs.csv")
    assert [(run["a"], run["n"]) for run in runs[:2]] == [("0.3", "40"), ("0.5", "90")] and len(calls()) == 14
    assert table("out/best.csv")[0]["y"] == "0"


def test_earlier_results_count_as_runs_and_are_not_run_again():
    words = started("{file: old.csv}")
    write("model/old.csv", "a,n,days,y,note\n0.9,10,7,-5,made up\n0.1,20,7,,to run\n2,20,7,-9,outside\n0.2,0,8,-9,x\n")
    assert "2 runs outside" in program(*words).stderr
    best, runs = table("out/best.csv")[0], table("out/runs.csv")
    assert (best["a"], best["y"]) == ("0.9", "-5") and len(calls()) == 14 and len(runs) == 15
    program(*words)
    assert not calls() and table("out/runs.csv") == runs


@pytest.mark.parametrize("start, problem", [
    ("[{n: 45}]", "one of 0, 10, ... 100"), ("[{a: 2}]", "do not allow"), ("[{m: 2}]", "no input or response"),
    ("[{a: 0.5, y: 2}]", "lacks 'n'"), ("{a: 1}", "is a list of points"), ("{file: none.csv}", "none.csv")])
def test_a_bad_start_is_named(start, problem):
    assert problem in program(*started(start), code=2).stderr


def test_a_search_starts_from_the_table_of_another():
    def noisy(a, b, seed):
        return bowl(a, b) + random.Random(seed).gauss(0, 0.01)
    old = simsurf.study(noisy, SQUARE, design={"type": "sobol", "points": 30}, replications=2, workers=1, fit=False)
    new = search(noisy, keys={"start": old.runs}, runs=25)
    assert new.simulated == 25 and len(new.runs) == 85 and bowl(new.best["a"], new.best["b"]) < 0.003


@pytest.mark.parametrize("keys", [{"goal": {"minimize": "y", "runs": 40}}, {"replications": 2}])
def test_a_range_with_a_step_stays_a_category_in_a_folder_of_the_last_release(keys):
    def shop(stock, price, seed):
        return (stock - 30) ** 2 + price + random.Random(seed).gauss(0, 1)

    def run(stock):
        return simsurf.study(shop, {"stock": stock, "price": (0.0, 1.0)}, out="out", workers=1, fit=False, **keys)
    os.mkdir("out")
    write("out/responses.json", '{"code": "as that release wrote it", "responses": ["y"]}')
    first, again = run({"levels": [50, 40, 30, 20]}), run(range(50, 10, -10))
    assert first.simulated == 40 and again.simulated == 0 and again.runs.equals(first.runs)


@pytest.mark.filterwarnings("ignore::simsurf.SimsurfWarning")
@pytest.mark.parametrize("runs", [40, 400])
def test_crashes_that_follow_the_first_seeds_do_not_stop_a_search(runs):
    seeds = []

    def model(a, b, seed):
        if seed not in seeds:
            seeds.append(seed)
        if seed in seeds[:5]:
            raise RuntimeError("a crash")
        return bowl(a, b) + random.Random(seed).gauss(0, 0.01)
    best = search(model, keys={"responses": ["y"]}, runs=runs, failures=0.5).best
    assert bowl(best["a"], best["b"]) < 0.05


def test_a_search_stops_soon_if_no_seed_works():
    words = started("[{a: 0.5}]")
    write("model/s.yaml", f"""
simulator: {{{python_model('answer = {"error": "no licence"}')}, inputs: {{a: [0, 1], n: [0, 1]}}, responses: [y]}}
goal: {{minimize: y, runs: 400}}
""")
    assert "nearly every run failed" in program(*words, code=1).stderr and len(set(calls())) < 100


def test_a_small_budget_places_the_optimum_from_its_slopes():
    """Runs where the bowl is within one sd of its bottom could place that no better than to about half an sd."""
    def noisy(a, b, seed):
        return bowl(a, b) + random.Random(f"{seed} {a} {b}").gauss(0, 0.005)
    found = [search(noisy, seed=seed, runs=30) for seed in range(1, 10)]
    assert np.median([bowl(one.best["a"], one.best["b"]) for one in found]) < 0.005 / 10
    assert all(one.runs.value_counts(["a", "b"]).max() <= 7 for one in found)


def test_a_far_quantile_is_not_steered_as_a_nearer_one():
    """The best x for the normal score z is 0.3 + z / 8. The largest of three runs has a score of 0.85 on average."""
    def risky(x, seed):
        return 4 * (x - 0.3) ** 2 + (1.05 - x) * random.Random(seed).gauss(0, 1)
    scores = [8 * (search(risky, {"x": (0.0, 1.0)}, seed, minimize="quantile(y, 0.99)", runs=60).best["x"] - 0.3)
              for seed in range(1, 41)]
    assert np.mean(scores) == pytest.approx(2.326, abs=3.5 * np.std(scores) / math.sqrt(len(scores)))


def test_the_runners_up_of_an_exact_search_are_not_its_last_small_steps():
    rows = search(bowl, runs=40).alternatives[["a", "b"]].to_numpy()
    assert len(rows) > 3 and np.linalg.norm(rows[1:] - rows[0], axis=1).min() > 0.02
