"""What a fit says of its own error must hold with rare runs, shared random numbers and no noise at all."""
import json

import numpy as np
import pytest

from conftest import column, python_model, rows, save, simsurf, table, write

NEW = np.random.default_rng(0).uniform(0.05, 0.95, size=(100, 2))


def plane(x):
    return 10 + 2 * x[:, 0] + 40 * x[:, 1]


def fitted(x, runs, *flags, code=0):
    """`runs` has a row for each point. A NaN is a run that failed."""
    points, replications = runs.shape
    data = np.c_[np.repeat(x, replications, axis=0), np.tile(np.arange(replications), points), runs.ravel()]
    save("d.csv", ["a", "b", "replication", "y"], data[np.isfinite(data[:, -1])])
    done = simsurf("fit", "d.csv", "--out", "m", "--json", "--threads", 1, *flags, code=code)
    return json.loads(done.stdout)["fits"][0] if code == 0 else done.stderr


def predicted(x=NEW, model="m"):
    done = simsurf("predict", model, save("q.csv", ["a", "b"], x))
    records = rows(done.stdout)
    return {name: np.array(column(records, name)) for name in records[0]} | {"said": done.stderr}


def coverage(got, truth):
    return np.mean((got["lower_95"] <= truth) & (truth <= got["upper_95"]))


@pytest.mark.parametrize("model, points, replications",
                         [("auto", 60, 5), ("auto", 150, 1), ("kriging", 60, 5), ("additive", 15, 20)])
def test_rare_costly_runs_stay_in_the_mean(model, points, replications):
    gaps = []
    for seed in range(6):
        chance = np.random.default_rng(seed)
        x, shape = chance.uniform(size=(points, 2)), (points, replications)
        runs = plane(x)[:, None] + chance.normal(size=shape) + 60 * (chance.uniform(size=shape) < 0.05)
        fitted(x, runs, "--model", model)
        gaps.append(predicted(x)["prediction"].mean() - runs.mean())
    # The costly runs add 3 to the mean, which the data knows to within a standard error of 0.75 or more.
    assert abs(np.mean(gaps)) < 0.75 / np.sqrt(len(gaps))


def test_a_point_that_is_truly_noisier_keeps_its_own_variance():
    chance = np.random.default_rng(1)
    x = chance.uniform(size=(40, 2))
    runs = plane(x)[:, None] + 0.1 * chance.normal(size=(40, 12))
    runs[0] += 30 * chance.normal(size=12)
    fitted(x, runs, "--model", "kriging")
    got = predicted()
    assert np.median(got["noise_sd"]) < 0.2 and np.abs(got["prediction"] - plane(NEW)).max() < 0.1


@pytest.mark.parametrize("costly, warns", [(0, False), (3, True), (25, False)])
def test_too_few_rare_runs_are_said_beside_the_intervals(costly, warns):
    chance = np.random.default_rng(2)
    x = chance.uniform(size=(40, 2))
    runs = plane(x)[:, None] + chance.normal(size=(40, 8))
    runs[np.arange(costly), chance.integers(8, size=costly)] += 100
    fit = fitted(x, runs)
    assert ("cannot be trusted" in predicted()["said"]) == warns
    assert any("3 runs far from the rest" in warning for warning in fit["warnings"]) == warns
    assert ("intervals held" in fit["verdict"]) != warns


def test_an_event_that_never_happened_is_not_called_impossible():
    fitted(NEW[:20], np.zeros((20, 5)))
    assert "all 100 runs gave 0, but an event with a chance of up to 0.03" in predicted()["said"]


def shared_runs(seed, failing=0.0):
    chance = np.random.default_rng(seed)
    x = chance.uniform(size=(25, 2))
    runs = np.exp(2 * x.sum(1))[:, None] * (1 + 0.2 * chance.normal(size=6) + 0.02 * chance.normal(size=(25, 6)))
    return x, np.where(chance.uniform(size=runs.shape) < failing, np.nan, runs)


@pytest.mark.parametrize("model, failing", [("auto", 0), ("auto", 0.15), ("{type: kriging, link: log}", 0),
                                            ("kriging", 0), ("additive", 0.15)])
def test_the_error_that_points_share_is_noticed_and_is_in_the_intervals(model, failing):
    covered = []
    for seed in range(12):
        assert "share their random numbers" in fitted(*shared_runs(seed, failing), "--model", model)["verdict"]
        covered.append(coverage(predicted(), np.exp(2 * NEW.sum(1))))
    # A seed's intervals hold or miss together. Without the shared error they cover about a third.
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))


def test_independent_replications_are_not_called_shared():
    chance = np.random.default_rng(3)
    for points, replications in [(5, 2), (30, 2), (30, 8), (4, 40)]:
        x = chance.uniform(size=(points, 2))
        fit = fitted(x, plane(x)[:, None] + chance.normal(size=(points, replications)), "--model", "additive")
        assert fit["shared_error"] == 0 and "share" not in fit["verdict"]


def test_a_scenario_is_known_no_better_than_its_own_runs_show():
    x = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.3], [0.2, 0.7]])
    runs = np.array([26, 26, 1.2, 1.2, 9, 20])[:, None] * np.random.default_rng(4).lognormal(0, 0.5, size=50)
    fitted(x, runs)
    got, sd = predicted(x), runs.std(axis=1, ddof=1)
    assert np.all(got["upper_95"] - got["lower_95"] >= 2 * 2.009 * sd / np.sqrt(50))
    assert got["noise_sd"] == pytest.approx(sd, rel=0.01)


def test_single_runs_on_shared_numbers_cannot_give_intervals():
    x, runs = shared_runs(5)
    assert "held:" not in fitted(x, runs[:, :1], "--common-random-numbers")["verdict"]
    assert "cannot be trusted" in predicted()["said"]


def test_refine_replicates_until_the_shared_error_is_small():
    model = python_model('answer = {"y": 10 + x["a"] + x["b"] + 0.3 * chance.gauss(0, 1)}')
    write("model/s.yaml", f"simulator: {{{model}, inputs: {{a: [0, 1], b: [0, 1]}}, responses: [y]}}\n"
                          "random_numbers: common\nrefine: {error: 0.1}\n")
    assert "reached its accuracy" in simsurf("study", "model/s.yaml", "--out", "out").stdout
    # The spread is 0.41, so it takes (0.3 / 0.041)^2 = 54 replications; 3 standard errors of that sd leave 27.
    assert max(column(table("out/runs.csv"), "replication")) >= 27


def test_noise_sd_is_the_noise_of_the_verdict():
    chance = np.random.default_rng(6)
    for _ in range(4):
        x = chance.uniform(size=(40, 2))
        fit = fitted(x, (np.sin(9 * x[:, 0]) * np.cos(7 * x[:, 1]) + 0.1 * chance.normal(size=40))[:, None])
        assert np.sqrt(np.mean(predicted(x)["noise_sd"] ** 2)) == pytest.approx(fit["noise"], rel=1e-6)


def stepped(x):
    return 40 * np.ceil((1 + 20 * x[:, 0]) / (1 + x[:, 1])) + 10 * x[:, 0]


def test_a_deterministic_models_misfit_is_in_its_intervals():
    x = np.random.default_rng(7).uniform(size=(64, 2))
    verdict = fitted(x, stepped(x)[:, None])["verdict"]
    assert "counts any misfit as noise" in verdict and "intervals held" not in verdict
    assert "noise" not in fitted(x, stepped(x)[:, None], "--deterministic")["verdict"]
    got = predicted()
    assert not got["noise_sd"].any() and coverage(got, stepped(NEW)) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(NEW))


def test_deterministic_runs_may_repeat_but_not_disagree():
    runs = np.repeat(plane(NEW[:12])[:, None], 2, axis=1)
    assert fitted(NEW[:12], runs, "--deterministic")["warnings"] == []
    runs[3, 1] += 0.5
    refusal = fitted(NEW[:12], runs, "--deterministic", code=2)
    assert "d.csv:9" in refusal and "d.csv:8" in refusal and "not deterministic" in refusal
