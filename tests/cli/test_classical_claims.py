"""Small classical designs get the textbook's answers, and sensitivity's intervals are honest and narrow."""
import itertools
import json
import subprocess

import numpy as np
import pytest
from scipy import stats

from conftest import SIMSURF, column, rows, save, simsurf, write

PLACKETT_BURMAN = np.array([np.roll([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1], k) for k in range(11)] + [[-1] * 11])


def corners(inputs):
    return np.array(list(itertools.product([-1.0, 1.0], repeat=inputs)))


def names(points):
    return [f"x{j + 1}" for j in range(points.shape[1])]


def fit_runs(points, runs, *flags):
    """`runs` has a row for each point. Returns the effects by term, and the warnings."""
    runs = np.reshape(runs, (len(points), -1))
    count = runs.shape[1]
    table = np.c_[points.repeat(count, 0), np.tile(np.arange(count), len(points)), runs.ravel()]
    columns = [*names(points), "replication", "y"]
    if count == 1:
        table, columns = np.delete(table, -2, 1), [*names(points), "y"]
    done = simsurf("fit", save("d.csv", columns, table), "--out", "m", "--json", *flags)
    return {row["term"]: row for row in json.loads(done.stdout)["fits"][0]["effects"]}, done.stdout + done.stderr


def predict(points):
    done = simsurf("predict", "m", save("q.csv", names(points), points))
    found = rows(done.stdout)
    return {name: np.array(column(found, name)) for name in found[0]} | {"warnings": done.stderr}


def ends(row):
    return [row["lower_95"], row["upper_95"]]


def t_interval(values):
    return stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values))


def indices(*flags):
    done = simsurf("sensitivity", "m", "--json", *flags)
    return {row["input"]: row for row in json.loads(done.stdout)["indices"]}, done.stderr


def test_single_runs_of_a_factorial_get_the_planes_t_intervals():
    x = corners(3)
    y = 20 + x @ [3, -2, 1.5] + np.random.default_rng(1).normal(0, 0.5, 8)
    effects, _ = fit_runs(x, y)
    plane = y.mean() + x @ (x.T @ y) / 8
    sd, t = np.linalg.norm(y - plane) / 2, stats.t.ppf(0.975, 4)
    found = predict(x)
    assert found["noise_sd"] == pytest.approx(sd) and found["warnings"] == ""
    assert found["lower_95"] == pytest.approx(plane - t * sd * 0.5 ** 0.5)
    assert ends(effects["x1"]) == pytest.approx(x[:, 0] @ y / 4 + np.array([-t, t]) * sd * 0.5 ** 0.5, rel=1e-4)
    between = predict(np.zeros((1, 3)))
    assert "only two levels" in between["warnings"] and between["sd"] > found["sd"][0]


def test_two_strong_interactions_do_not_hide_each_other():
    x = corners(4)
    truth = x @ [3, 2, 1, 0] + 2 * x[:, 0] * x[:, 1] + 2 * x[:, 2] * x[:, 3]
    fit_runs(x, truth + np.random.default_rng(2).normal(0, 0.1, 16))
    found = predict(x)
    assert found["prediction"] == pytest.approx(truth, abs=0.2) and 0.05 < found["noise_sd"][0] < 0.2


def test_a_plackett_burman_design_gives_main_effects_and_names_their_aliases():
    x = PLACKETT_BURMAN[:, :7]
    y = 20 + x[:, :3] @ [3, -2, 1.5] + 1.5 * x[:, 1] * x[:, 2]
    effects, said = fit_runs(x, y)
    assert list(effects) == names(x) and "may be an output" not in said
    margin = stats.t.ppf(0.975, 4) * np.linalg.norm(y - y.mean() - x @ (x.T @ y) / 12) / 2 / 3 ** 0.5
    for row, effect in zip(effects.values(), x.T @ y / 6):
        assert ends(row) == pytest.approx([effect - margin, effect + margin], abs=1e-3)
    assert effects["x1"]["partly_aliased_with"].startswith("x2*x3 (-0.33)")
    # x1*x5 would explain the residuals just as x2*x3 does, so neither is picked.
    assert "best explained" not in simsurf("fit", "d.csv", "--out", "m").stdout
    assert "may be an output" not in fit_runs(x[1:], y[1:])[1]


def test_a_saturated_fraction_names_its_aliases_and_takes_lenths_intervals():
    a, b, c = corners(3).T
    x = np.c_[a, b, c, a * b, a * c, b * c, -a * b * c]
    effects, _ = fit_runs(x, x @ [5, 0.1, -0.2, 0.3, 0.15, -0.25, 0.2])
    assert list(effects)[0] == "x1 = x2*x4 = x3*x5 = -x6*x7"
    margin = stats.t.ppf(0.975, 7 / 3) * 1.5 * 0.4
    assert ends(next(iter(effects.values()))) == pytest.approx([10 - margin, 10 + margin], rel=1e-3)


def test_two_single_runs_say_that_their_intervals_cannot_be_trusted():
    effects, said = fit_runs(corners(1), [3.0, 5.0])
    assert effects == {"x1": {"term": "x1", "effect": 2}} and "cannot be trusted" in said
    assert "cannot be trusted" in predict(corners(1))["warnings"]


@pytest.mark.parametrize("count", [2, 3])
def test_a_few_alternatives_get_their_own_means(count):
    runs = np.array([20, 23, 18])[:count, None] + [np.roll(np.linspace(-1, 1, 8), 3 * k) for k in range(count)]
    write("d.csv", "policy,y\n" + "".join(f"{name},{y}\n" for name, own in zip("abc", runs) for y in own))
    assert "The mean at policy = b is 23 (" in simsurf("fit", "d.csv", "--out", "m").stdout
    found = rows(simsurf("predict", "m", write("q.csv", "policy\nb\n")).stdout)
    margin = stats.t.ppf(0.975, 7 * count) * stats.sem(runs[0])
    assert column(found, "lower_95") + column(found, "upper_95") == pytest.approx([23 - margin, 23 + margin])


def test_a_study_of_two_alternatives_has_a_report():
    write("s.yaml", """\
simulator:
  type: network
  inputs: {servers: {type: integer, range: [2, 3]}}
  stations: {desk: {servers: servers, service: {mean: 1.5}}}
  classes: {jobs: {arrivals: {rate: 1}, route: [desk]}}
  responses: {wait: {measure: wait}}
design: {type: factorial}
replications: 4
""")
    simsurf("study", "s.yaml", "--out", "out", "--quiet")
    assert "The mean at servers = 3 is" in open("out/report.html").read()


def test_unequal_variances_are_not_pooled():
    runs = np.array([[1], [30]]) * np.array([np.linspace(-1, 1, 30), np.roll(np.linspace(-1, 1, 30), 7)])
    fit_runs(corners(1), runs)
    assert predict(corners(1))["upper_95"] == pytest.approx([t_interval(own)[1] for own in runs], rel=0.1)


def test_common_random_numbers_pair_the_effects_and_leave_the_means_their_error():
    chance = np.random.default_rng(3)
    runs = np.array([[0], [1]]) + chance.normal(0, 5, 10) + chance.normal(0, 0.1, (2, 10))
    effects, _ = fit_runs(corners(1), runs, "--common-random-numbers")
    assert ends(effects["x1"]) == pytest.approx(t_interval(runs[1] - runs[0]), rel=1e-3)
    found = predict(corners(1))
    assert [found["lower_95"][0], found["upper_95"][0]] == pytest.approx(t_interval(runs[0]), rel=0.01)


def test_a_point_without_a_rare_event_allows_for_one():
    runs = np.zeros((3, 40))
    runs[1, 3], runs[2, [5, 20]] = 1, 1
    points = np.array([[0.0], [1.0], [2.0]])
    fit_runs(points, runs)
    exact = 1 - 0.025 ** (1 / 40)
    assert exact < predict(points)["upper_95"][0] < 1.5 * exact


def test_a_loss_at_one_point_widens_the_others_upwards():
    runs = 5 + np.random.default_rng(4).normal(0, 0.1, (2, 30))
    runs[1, [4, 17]] += 10
    fit_runs(corners(1), runs)
    assert predict(corners(1))["upper_95"][0] > 5 + 10 * 2 / 30


@pytest.mark.parametrize("low, high", [(0, 1), (1, 2)])
def test_an_input_with_two_values_has_two_levels(low, high):
    chance = np.random.default_rng(5)
    x = np.c_[np.linspace(0, 1, 30), chance.choice([low, high], 30)]
    fit_runs(x, x.sum(1), "--model", "polynomial", "--option", "degree=1")
    found, said = indices()
    assert found["x2"]["first_order"] == pytest.approx(0.75, abs=0.01) and ("two values" in said) == (low == 1)
    assert indices("--distribution", f"x2=uniform({low}, {high})")[0]["x2"]["total"] == pytest.approx(0.5, abs=0.01)


def test_ishigamis_intervals_are_narrow_and_hold():
    chance = np.random.default_rng(6)
    x = np.pi * (2 * np.column_stack([chance.permutation(100) for _ in range(3)]) / 99 - 1)
    fit_runs(x, np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2 + chance.normal(0, 1, 100))
    for row, first, total in zip(indices()[0].values(), [0.314, 0.442, 0], [0.558, 0.442, 0.244]):
        for kind, truth in [("first_order", first), ("total", total)]:
            assert row[f"{kind}_lower_95"] <= truth <= row[f"{kind}_upper_95"] < row[f"{kind}_lower_95"] + 0.3


def test_an_idle_input_of_a_few_scenarios_may_have_no_share():
    x = np.array([[1, 3, 1, 16], [2, 3, 1, 16], [1, 4, 1, 16], [1, 3, 2, 16], [2, 2, 1, 16], [2, 2, 1, 12]])
    load = x[:, 3:] / x[:, 1:2]
    fit_runs(x, load ** 3 * np.exp(np.random.default_rng(7).normal(size=50) / load), "--common-random-numbers")
    found = indices()[0]
    assert found["x3"]["total_lower_95"] <= 0 < found["x2"]["total_lower_95"]


def test_constant_data_makes_no_illegal_call_of_blas():
    write("d.csv", "a,b,y\n" + "".join(f"{a},{b},9999\n" * 3 for a in range(1, 5) for b in range(1, 4)))
    done = simsurf("fit", "d.csv", "--out", "m.model", "--json")
    assert json.loads(done.stdout) and "illegal" not in done.stderr


def test_a_complaint_of_blas_goes_to_standard_error():
    core = next(line.split()[2] for line in subprocess.check_output(["ldd", SIMSURF], text=True).splitlines()
                if "libsimsurf_core" in line)
    if b"asan" in subprocess.check_output(["ldd", core]):
        pytest.skip("a sanitized library cannot be loaded alone")
    call = f"import ctypes; ctypes.CDLL({core!r}).cblas_dgemv(102, 111, 1, 1, None, 0, None, 1, None, 1)"
    done = subprocess.run(["python3", "-S", "-c", call], capture_output=True, text=True, check=True)
    assert done.stdout == "" and "DGEMV" in done.stderr
