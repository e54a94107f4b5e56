"""Small, skewed and awkward data must never give a wrong answer with confidence."""
import json
import subprocess

import numpy as np
import pytest

from conftest import CASES, column, fit, outside_data, rows, save, simsurf, table, write


def fitted(case, *flags, data="d.csv"):
    return simsurf("fit", CASES / case / data, "--out", "m", *flags)


def predicted(points, name="prediction"):
    return np.array(column(rows(simsurf("predict", "m", points).stdout), name))


@pytest.mark.parametrize("data, model", [("d.csv", "auto"), ("d3.csv", "auto"), ("d.csv", "polynomial")])
def test_a_factorial_keeps_its_means_and_gives_its_effects(data, model):
    effects = json.loads(fitted("factorial-fitted-flat", "--json", "--model", model,
                                data=data).stdout)["fits"][0]["effects"]
    assert predicted(CASES / "factorial-fitted-flat/q.csv") == pytest.approx([10, 6, 8, 16], abs=0.25)
    for term, size in {"a": 4, "b": 2, "a*b": 6}.items():
        effect = next(row for row in effects if row["term"] == term)
        assert abs(effect["effect"] - size) < effect["upper_95"] - effect["lower_95"] < 0.5


def test_zero_variances_do_not_flatten_kriging():
    fitted("kriging-collapses-to-zero", "--model", "kriging")
    low, middle, high = predicted(CASES / "kriging-collapses-to-zero/q.csv")
    assert low < 0.5 and middle == pytest.approx(12.5, rel=0.4) and high == pytest.approx(19.5, rel=0.4)


def test_a_member_that_overshoots_does_not_spoil_the_blend():
    """A search's runs: many at a few points, and zeros far from them that rounding left at 1e-14."""
    one = json.loads(fitted("search-runs", "--json", "--response", "p90").stdout)["fits"][0]
    assert one["rmse"] < 30 and not any("explains nothing" in warning for warning in one["warnings"])


def test_an_input_over_decades_is_put_on_a_log_scale():
    assert "log scale" in fitted("log-scale-input").stderr
    assert predicted(CASES / "log-scale-input/q.csv") == pytest.approx([1.5, 0.75, 0.5], abs=0.08)


def test_skewed_waits_are_positive_and_covered():
    fitted("clinic", data="p90.csv")
    grid, truth = CASES / "clinic/grid.csv", np.array(column(table(CASES / "clinic/truth.csv"), "mean"))
    lower, upper = predicted(grid, "lower_95"), predicted(grid, "upper_95")
    assert lower.min() >= 0 and np.mean((lower <= truth) & (truth <= upper)) >= 0.88
    assert np.median(np.abs(np.log((predicted(grid) + 1) / (truth + 1)))) < 0.3


def test_a_mixture_keeps_its_sum():
    fitted("mixture-optimum-infeasible")
    best = rows(simsurf("optimize", "m", "--maximize").stdout)[0]
    assert [float(best[name]) for name in ("a", "b", "c", "prediction")] == pytest.approx([1, 0, 0, 5], abs=0.05)
    for row in rows(simsurf("suggest", "m", "--points", 8).stdout):
        assert sum(float(row[name]) for name in "abc") == pytest.approx(1, abs=1e-6)
    assert float(rows(simsurf("optimize", "m", "--maximize", "--anywhere").stdout)[0]["prediction"]) > 6


def test_correlated_inputs_are_named():
    fitted("correlated-inputs", "--range", "any")
    assert "dependent" in simsurf("sensitivity", "m").stderr
    assert abs(float(rows(simsurf("optimize", "m").stdout)[0]["prediction"])) < 0.2
    far = simsurf("predict", "m", write("q.csv", "a,b,c\n0.5,0.5,0.5\n0.9,0.1,0.5\n"))
    assert "1 point far from the data" in far.stderr and "line 3" in far.stderr


@pytest.mark.parametrize("case, flags, message", [
    ("pure-noise-sensitivity", [], "explains nothing"), ("sentinel-failures", [], "line 7 (-9999), line 42 (-9999)"),
    ("identical-replications", ["--model", "kriging"], "repeat exactly")])
def test_doubtful_data_is_warned_of(case, flags, message):
    assert message in fitted(case, *flags).stderr
    if "noise" in case:
        assert message in simsurf("sensitivity", "m").stderr


def test_whole_numbers_are_hinted_at_and_then_kept():
    fitted("integer-inputs")
    assert "--integer staff" in simsurf("optimize", "m").stderr
    fitted("integer-inputs", "--integer", "staff,lanes")
    assert rows(simsurf("optimize", "m").stdout)[0]["staff"] == "4"
    assert "type: integer" in simsurf("simulate", CASES / "integer-inputs/s.yaml").stderr


def test_an_outlier_is_named_and_clean_data_is_not_warned_of():
    chance = np.random.default_rng(1)
    x = chance.uniform(size=(60, 2))
    y = x[:, 0] - x[:, 1] ** 2 + chance.normal(0, 0.05, 60)
    done = simsurf("fit", save("d.csv", ["a", "b", "y"], np.c_[x, y]), "--out", "m")
    assert "warning" not in done.stderr and done.stdout.startswith("The fit of y has a typical error of 0.0")
    y[10] += 7
    assert "outlier on line 12" in simsurf("fit", save("d.csv", ["a", "b", "y"], np.c_[x, y]), "--out", "m").stderr


def test_outcomes_of_0_and_1_give_probabilities_and_any_model_can_have_intervals():
    chance = np.random.default_rng(2)
    x = chance.uniform(size=(200, 2))
    data = save("d.csv", ["a", "b", "y"], np.c_[x, chance.uniform(size=200) < 1 / (1 + np.exp(6 - 12 * x[:, 0]))])
    points = save("q.csv", ["a", "b"], [(a, 0.5) for a in (-1, 0.05, 0.5, 0.95, 2)])
    for flags in ([], ["--model", "cart", "--intervals"]):
        simsurf("fit", data, "--out", "m", *flags)
        lower, mean, upper = (predicted(points, name) for name in ("lower_95", "prediction", "upper_95"))
        assert np.all((0 <= lower) & (lower <= mean) & (mean <= upper) & (upper <= 1))
        assert mean[1] < 0.15 and mean[3] > 0.85 and upper[0] - lower[0] > upper[1] - lower[1]


def test_a_log_link_predicts_the_mean_and_not_the_median():
    chance = np.random.default_rng(3)
    x = chance.uniform(size=600)
    fit(save("d.csv", ["x", "y"], np.c_[x, chance.exponential(np.exp(3 * x))]), "{type: kriging, link: log}")
    points = np.linspace(0.1, 0.9, 9)
    ratio = predicted(save("q.csv", ["x"], points[:, None])) / np.exp(3 * points)
    assert ratio.mean() == pytest.approx(1, abs=3 / 600 ** 0.5)
    assert predicted("q.csv", "noise_sd") / np.exp(3 * points) == pytest.approx(np.ones(9), abs=0.35)


def test_sensitivity_takes_distributions_and_its_intervals_hold():
    chance = np.random.default_rng(4)
    x = chance.uniform(size=(80, 2))
    fit(save("d.csv", ["a", "b", "y"], np.c_[x, x.sum(1) + chance.normal(0, 0.15, 80)]), "kriging")
    for flags, share in [([], 0.5), (["--distribution", "a=normal(0.5, 0.1)"], 0.01 / (0.01 + 1 / 12))]:
        first = json.loads(simsurf("sensitivity", "m", "--json", *flags).stdout)["indices"][0]
        assert first["first_order_lower_95"] < share < first["first_order_upper_95"]
        assert 0.005 < first["first_order_se"] < 0.1


def test_optimize_keeps_limits_and_fixed_inputs():
    x = np.random.default_rng(5).uniform(size=(60, 3))
    x[:3] = [[0, 0, 0], [1, 1, 1], [0.5, 0.5, 0.5]]
    data = save("d.csv", ["a", "b", "c", "gain", "size"], np.c_[x, x.sum(1), (x ** 2).sum(1)])
    simsurf("fit", data, "--response", "gain,size", "--model", "polynomial", "--out", "m")
    question = ["optimize", "m", "--response", "gain", "--maximize", "--json", "--fix", "c=0.5", "--subject-to"]
    best = json.loads(simsurf(*question, "size <= 0.75").stdout)["optimum"][0]
    assert [best["a"], best["b"], best["c"]] == pytest.approx([0.5, 0.5, 0.5], abs=2e-3)
    assert json.loads(simsurf(*question, "size <= 0.1").stdout)["optimum"][0]["status"] == "nothing feasible found"
    assert "several responses" in simsurf("optimize", "m", code=2).stderr


def test_single_and_replicated_runs_both_show_the_noise():
    """From the replicated points alone the score is -7.4. It varies by about 0.04 with the folds."""
    subprocess.run(["Rscript", "-e", "write.csv(MASS::mcycle, 'd.csv', row.names = FALSE)"], check=True)
    assert float(rows(simsurf("validate", "d.csv", "--model", "kriging").stdout)[0]["score"]) >= -6.7


def test_the_assemble_to_order_data():
    found = rows(simsurf("validate", outside_data("ato-train.csv"), "--model", "kriging").stdout)[0]
    assert float(found["rmse"]) <= 1.03 * 0.059 and float(found["score"]) >= 0.97 * 4.49


def test_a_polynomial_has_no_products_of_one_category_s_levels():
    shifts = {"air": 0, "rail": 2, "sea": -1}
    lines = [f"{x / 7},{mode},{shift + (x / 7) ** 2}\n" for x in range(8) for mode, shift in shifts.items()]
    done = simsurf("fit", write("d.csv", "x,mode,y\n" + "".join(lines)), "--model", "polynomial", "--out", "m")
    terms = {words[0]: float(words[1]) for line in done.stdout.splitlines()
             if "mode=" in line and (words := line.split())}
    assert terms == pytest.approx({"mode=rail": 2, "mode=sea": -1, "x*mode=rail": 0, "x*mode=sea": 0}, abs=1e-9)
    assert "left out" not in done.stderr


def test_boosting_places_a_step_between_the_points_beside_it():
    x = np.arange(400) / 400
    for last in (201, 202, 203):
        lines = [f"{u},{int(k > last)}\n" for k, u in enumerate(x)]
        simsurf("fit", write("d.csv", "x,y\n" + "".join(lines)), "--model", "boosting", "--out", "m")
        assert predicted(write("p.csv", f"x\n{x[last]}\n{x[last + 1]}\n")) == pytest.approx([0, 1], abs=0.2)
