"""Inputs that are drawn for each replication, and that nobody chooses."""
import math
import random
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import simsurf
from scipy import stats

from conftest import calls, python_model, rows, table, write
from conftest import simsurf as program

EXTERNAL = "simulator: {type: external, inputs: {order: [0, 9]%s}, responses: [y]}\n"


def echo(**given):
    return {f"got_{name}": value for name, value in given.items() if name != "seed"}


@pytest.mark.parametrize("law, peer", [
    ((-1.0, 3.0), stats.uniform(-1, 4)),
    ({"range": [0.01, 100], "scale": "log"}, stats.loguniform(0.01, 100)),
    ({"distribution": "normal", "mean": -2, "sd": 3}, stats.norm(-2, 3)),
    ({"distribution": "normal", "mean": 1, "sd": 2, "min": 0, "max": 5}, stats.truncnorm(-0.5, 2, 1, 2)),
    ({"distribution": "lognormal", "mean": 9, "sd": 2},
     stats.lognorm(math.sqrt(math.log1p(4 / 81)), scale=9 / math.sqrt(1 + 4 / 81))),
    ({"distribution": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
    ({"distribution": "beta", "mean": 0.25, "sd": math.sqrt(3 / 144)}, stats.beta(2, 6)),
    ({"distribution": "exponential", "mean": 2}, stats.expon(scale=2)),
    ({"distribution": "weibull", "mean": math.gamma(1.5), "shape": 2}, stats.weibull_min(2)),
    ({"distribution": "triangular", "min": -1, "mode": 0, "max": 3}, stats.triang(0.25, -1, 4)),
    (stats.t(5), stats.t(5))])
def test_the_model_gets_the_recorded_draws_which_have_their_law(law, peer):
    runs = simsurf.study(echo, {}, uncertain={"u": law}, replications=1500, workers=1, fit=False).runs
    assert (runs.u == runs.got_u).all() and stats.kstest(runs.u, peer.cdf).pvalue > 0.001


def test_levels_keep_their_types_and_weights_and_a_table_keeps_its_rows():
    def model(count, wet, mood, a, b):
        return {"typed": type(count) is int and type(wet) is bool and mood in ("calm", "wild"), "gap": b - 2 * a}
    pairs = pd.DataFrame({"a": [0.5, 1.5, 2.5], "b": [1.0, 3.0, 5.0]})
    laws = {"count": range(1, 4), "wet": [True, False], "mood": {"levels": ["calm", "wild"], "weights": [3, 1]},
            "a": pairs, "b": pairs}
    runs = simsurf.study(model, {}, uncertain=laws, replications=1000, workers=1, fit=False).runs
    assert runs.typed.all() and (runs.gap == 0).all() and set(runs.a) == set(pairs.a)
    assert (runs.mood == "calm").mean() == pytest.approx(0.75, abs=4 * math.sqrt(0.1875 / 1000))


def test_draws_are_common_between_scenarios_and_are_no_responses():
    model = python_model('answer = {"y": x["order"] * x["demand"] + chance.random()}')
    write("model/s.yaml", f"""\
simulator: {{{model}, inputs: {{order: 1, demand: 7}}, responses: [y]}}
uncertain: {{demand: [5, 15]}}
derived: {{spare: order - demand, twice: 2 * spare}}
scenarios: {{one: {{}}, two: {{order: 2}}}}
replications: 30
""")
    program("study", "model/s.yaml", "--out", "out")
    runs = pd.read_csv("out/runs.csv")
    assert list(runs.demand[:30]) == list(runs.demand[30:]) and runs.demand.nunique() == 30
    assert list(runs.twice) == pytest.approx(list(2 * (runs.order - runs.demand)))
    assert {row["response"] for row in table("out/scenarios.csv")} == {"y", "spare", "twice"}
    assert len(calls()) == 60
    program("study", "out/resolved-spec.yaml", "--out", "out")
    assert calls() == []
    program("study", "model/s.yaml", "--out", "out", "--set", "uncertain.demand=[5, 16]")
    assert len(calls()) == 60


def test_tickets_carry_the_draws():
    write("s.yaml", EXTERNAL % "" + "uncertain: {u: [0, 1]}\ndesign: {type: sobol, points: 5}\nreplications: 2\n")
    tickets = rows(program("ask", "s.yaml", "--out", "out", "--count", 10).stdout)
    program("tell", "out", write("told.csv", "ticket,y\n" + "".join(f"{t['ticket']},{t['u']}\n" for t in tickets)))
    assert len(tickets) == 10 and all(run["u"] == run["y"] for run in table("out/runs.csv"))


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_newsvendor_with_uncertain_mean_demand_reaches_the_closed_form(seed):
    def profit(order, level, seed):
        return 5 * min(order, random.Random(seed).gauss(level, 10)) - 2 * order

    def expected(order):
        z = (order - demand.mean) / demand.stdev
        return 3 * order - 5 * demand.stdev * (z * NormalDist().cdf(z) + NormalDist().pdf(z))
    demand = NormalDist(100, math.hypot(10, 20))
    best = simsurf.study(profit, {"order": (20, 250)}, goal={"maximize": "y", "runs": 2000}, seed=seed, workers=1,
                         uncertain={"level": {"distribution": "normal", "mean": 100, "sd": 20}}, fit=False).best
    assert expected(best["order"]) >= 0.99 * expected(demand.inv_cdf(0.6)) and "level" not in best


def test_the_report_says_where_the_variance_comes_from_and_where_a_limit_fails():
    def model(x, load, idle, seed):
        return load + 0.2 * random.Random(seed).gauss(0, 1) - x
    result = simsurf.study(model, {"x": (0, 3)}, uncertain={"load": (0.0, 2.0), "idle": (0.0, 1.0)}, workers=1,
                           goal={"minimize": "x", "subject_to": "probability(y > 0) <= 0.2", "runs": 3000}, out="out")
    shares = result.uncertainty.set_index("source")
    assert shares.lower["load"] < (1 / 3) / (1 / 3 + 0.04) < shares.upper["load"] < shares.lower["load"] + 0.15
    assert shares.upper["idle"] < 0.05
    threshold = float(str(result).split("most where load is above ")[1].split(":")[0])
    assert threshold == pytest.approx(result.best["x"], abs=0.35)
    page = Path("out/report.html").read_text()
    assert page.index("The best found") < page.index("Where the variance comes from") < page.index("Where the limits")


def test_an_exact_model_is_still_replicated_over_its_draws():
    result = simsurf.study(lambda x, u: (x - u) ** 2, {"x": (0, 1)}, uncertain={"u": (0.0, 0.6)}, deterministic=True,
                           goal={"minimize": "y", "runs": 600}, workers=1, fit=False)
    assert result.best["x"] == pytest.approx(0.3, abs=0.08) and list(result.uncertainty.share) == [1]
    assert result.best["y_lower"] < 0.03 + (result.best["x"] - 0.3) ** 2 < result.best["y_upper"]


def test_a_built_in_simulators_own_input_can_be_uncertain():
    spec = {"simulator": {"type": "griewank", "dimension": 2}, "design": {"type": "sobol", "points": 6}}
    runs = simsurf.study(spec, uncertain={"x2": (0.0, 1.0)}, replications=3, fit=False).runs
    assert runs.x1.nunique() == 6 and runs.x2.nunique() == 3 and np.all(runs.x2.between(0, 1))


@pytest.mark.parametrize("inputs, more, words", [
    (", u: [0, 1]", "uncertain: {u: [0, 1]}\ngoal: {minimize: y, runs: 99}", "s.yaml:1: 'u' is uncertain"),
    ("", "uncertain: {u: [0, 1]}\nscenarios: {a: {order: 1, u: 1}}", "s.yaml:3: the scenario 'a' sets 'u'"),
    ("", "uncertain: {u: [0, 1]}\ngoal: {minimize: y + u, runs: 99}", "s.yaml:3: the goal reads 'u'"),
    ("", "uncertain: {u: [0, 1]}\ngoal: {minimize: y, runs: 99}\nstart: [{u: 1}]", "s.yaml:4: 'start' sets 'u'"),
    ("", "uncertain: {y: [0, 1]}", "'y' is taken"), ("", "uncertain: {u: 3}", "write [lower, upper]"),
    ("", "uncertain: {u: {distribution: norml}}", "'normal'"),
    ("", "uncertain: {u: {distribution: normal, mean: 1}}", "'sd'"),
    ("", "uncertain: {u: {distribution: beta, mean: 0.5, sd: 2}}", "s.yaml:2: for 'u'"),
    ("", "uncertain: {u: {file: none.csv}}", "no file"), ("", "uncertain: {v: {file: u.csv}}", "no column 'v'"),
    ("", "uncertain: {u: {file: u.csv}}", "u.csv:3")])
def test_bad_uncertain_inputs_are_refused(inputs, more, words):
    write("u.csv", "u,w\n1.5,1\n,2\n")
    write("s.yaml", EXTERNAL % inputs + more)
    assert words in " ".join(program("study", "s.yaml", "--dry-run", code=2).stderr.split())
