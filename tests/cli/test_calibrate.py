"""Finding the inputs that agree with observed responses."""
import math
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import simsurf

from conftest import ROOT, calls, python_model, table, write
from conftest import simsurf as program

BOX = {"a": (0.0, 4.0), "b": (0.0, 4.0), "idle": (0.0, 1.0)}


def sums(a, b, idle):
    return {"u": a + b, "v": a - b}


def noisy_sums(a, b, idle, seed):
    chance = random.Random(seed)
    shared = chance.gauss(0, 0.2)
    return {"u": a + b + shared, "v": a - b + shared + chance.gauss(0, 0.1)}


def calibrate(model, targets, inputs=BOX, runs=400, **keys):
    return simsurf.study(model, inputs, calibrate={"targets": targets, "runs": runs}, workers=1, fit=False, **keys)


def observed(u, v, **more):
    return {"u": {"value": u, "sd": 0.1, **more}, "v": {"value": v, "sd": 0.1, **more}}


@pytest.mark.parametrize("model, of, noise, keys", [
    (sums, "run", 0, {}), (sums, "run", 0, {"deterministic": True}), (noisy_sums, "run", 1, {}),
    (noisy_sums, "mean", 0, {}), (noisy_sums, "run", 1, {"parallel": 16})])
def test_a_linear_model_gets_its_exact_posterior(model, of, noise, keys):
    result = calibrate(model, observed(4, 1, of=of), **keys)
    inverse = np.linalg.inv([[1, 1], [1, -1]])
    sds = np.sqrt(np.diag(inverse @ (0.01 * np.eye(2) + noise * np.array([[0.04, 0.04], [0.04, 0.05]])) @ inverse.T))
    sample = result.plausible
    assert len(sample) >= 500 and result.best["status"] == "matches" and len(result.runs) <= 400
    # A noise's size is known to about 5% from these runs, and its correlation adds as much again.
    assert list(sample[["a", "b"]].std()) == pytest.approx(list(sds), rel=0.2)
    assert np.all(np.abs(sample[["a", "b"]].mean() - [2.5, 1.5]) < 0.5 * sds)
    assert "leave idle unconstrained" in str(result)
    assert list(result.calibration.lower) == pytest.approx(list(sample.quantile(0.025)), abs=0.03)


def test_a_range_is_matched_evenly_and_a_ridge_is_told_from_no_effect():
    result = calibrate(sums, {"u": [3.5, 4.5]})
    total = result.plausible.a + result.plausible.b
    assert total.between(3.49, 4.51).all() and total.std() == pytest.approx(12 ** -0.5, rel=0.12)
    assert "pin down a only together" in str(result) and "leave idle unconstrained" in str(result)


def test_both_of_two_separate_matches_are_kept_and_where_is_obeyed():
    def model(a, b, kind):
        return (a - 2) ** 2 + {"plain": 0, "far": 9}[kind]
    inputs = {"a": (0.0, 4.0), "b": range(5), "kind": ["plain", "far"]}
    sample = calibrate(model, {"y": {"value": 1, "sd": 0.05}}, inputs, where=["b >= 2"]).plausible
    assert (sample.a > 2).mean() == pytest.approx(0.5, abs=0.12) and ((sample.a - 2).abs() - 1).abs().max() < 0.15
    assert set(sample.b) == {2, 3, 4} and set(sample.kind) == {"plain"}


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_thin_ring_is_covered_evenly(seed):
    sample = calibrate(lambda a, b, idle: (a - 2) ** 2 + (b - 2) ** 2, {"y": {"value": 2, "sd": 0.01}}, seed=seed,
                       runs=150).plausible
    quarters = sample.groupby([sample.a > 2, sample.b > 2]).size() / len(sample)
    assert list(quarters) == pytest.approx([0.25] * 4, abs=0.08)


def test_runs_that_die_out_do_not_blur_the_others():
    def model(a, b, idle, seed):
        chance = random.Random(seed)
        return chance.expovariate(1) if chance.random() < 0.3 else 100 + 100 * a + chance.gauss(0, 10)
    result = calibrate(model, {"y": 300})
    assert result.plausible.a.std() == pytest.approx(0.1, rel=0.25) and "two kinds of run" in str(result)


@pytest.mark.parametrize("model, seed", [(sums, 1), *((noisy_sums, seed) for seed in range(1, 6))])
@pytest.mark.parametrize("u, v, words", [(12, 0, "target of 12 (sd 0.1) for u"), (7.5, 3.5, "u and v conflict")])
def test_what_cannot_be_matched_is_named(model, seed, u, v, words):
    result = calibrate(model, observed(u, v), runs=200, seed=seed)
    assert result.best["status"] == "no match found" and result.plausible is None and words in result.summary[0]
    assert result.best["a"] > 3.7


def test_failing_runs_are_no_match():
    def model(a, b, idle):
        if a > 2:
            raise RuntimeError("it diverged")
        return a + b
    with pytest.warns(simsurf.SimsurfWarning):
        sample = calibrate(model, {"y": {"value": 4, "sd": 0.2}}).plausible
    assert (sample.a > 2.2).mean() < 0.03 and (sample.a + sample.b).std() == pytest.approx(0.2, rel=0.2)


def test_a_calibration_resumes_with_no_run_and_a_miss_removes_its_sample():
    model = python_model('answer = {"y": x["a"] + chance.gauss(0, .1)}')
    write("model/s.yaml", f"simulator: {{{model}, inputs: {{a: [0, 4]}}}}\ncalibrate: {{targets: {{y: 2}}, runs: 100}}")
    program("study", "model/s.yaml", "--out", "out", "--no-fit")
    first, made = Path("out/plausible.csv").read_text(), calls()
    program("study", "model/s.yaml", "--out", "out", "--no-fit", "--threads", 1)
    assert calls() == [] and Path("out/plausible.csv").read_text() == first and len(made) == 100
    assert list(table("out/calibration.csv")[0]) == ["input", "estimate", "lower", "upper"]
    program("study", "model/s.yaml", "--out", "out", "--no-fit", "--set", "calibrate.targets.y=40")
    assert table("out/best.csv")[0]["status"] == "no match found" and not Path("out/plausible.csv").exists()
    assert not set(calls()) & set(made)


@pytest.mark.parametrize("more, words", [
    ("calibrate: {targets: {peek: 3}, runs: 99}", "s.yaml:2: the target 'peek' is no response"),
    ("calibrate: {targets: {peak: {sd: 3}}, runs: 99}", "needs a 'value'"), ("calibrate: {runs: 99}", "'targets'"),
    ("calibrate: {targets: {peak: [3, 1]}, runs: 99}", "lower below upper"),
    ("calibrate: {targets: {peak: 3}}", "'runs' is missing"),
    ("calibrate: {targets: {peak: 3}, runs: 99}\ngoal: {minimize: peak, runs: 99}", "second spec")])
def test_a_bad_calibration_is_refused(more, words):
    write("s.yaml", "simulator: {type: external, inputs: {a: [0, 1]}, responses: [peak]}\n" + more)
    assert words in " ".join(program("study", "s.yaml", "--dry-run", code=2).stderr.split())


def test_observed_waits_lead_to_a_staffing_in_two_commands():
    shutil.copytree(ROOT / "examples/observed-waits", ".", dirs_exist_ok=True)
    program("study", "calibrate.yaml", "--out", "fitted", "--no-fit")
    program("study", "staffing.yaml", "--out", "staffed", "--no-fit")
    rate = table("fitted/calibration.csv")[0]
    # Ten hours of Poisson arrivals: the count's mean is ten times the rate.
    assert [float(rate[end]) for end in ("lower", "upper")] == pytest.approx([11.31, 12.29], abs=0.15)
    settings = {(row["rate"], row["visit"]) for row in table("fitted/plausible.csv")}
    assert all((run["rate"], run["visit"]) in settings for run in table("staffed/runs.csv"))
    best = table("staffed/best.csv")[0]
    load = math.prod(float(row["estimate"]) for row in table("fitted/calibration.csv")[:2]) / 60
    assert best["status"] == "met" and load + 1 < int(best["doctors"]) < load + 3
