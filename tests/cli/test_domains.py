"""Linear rules in `where`, regions too thin to sample, and inputs with a step."""
import numpy as np
import pytest
import simsurf

from conftest import calls, python_model, rows, table, write
from conftest import simsurf as program

CUBE = dict.fromkeys("abc", (0.0, 1.0))


def drawn(inputs, where, points=2000, design="sobol"):
    return simsurf.study(lambda **x: 0, inputs, where=where, design={"type": design, "points": points},
                         replications=1, workers=1, fit=False).runs[list(inputs)]


def assert_mean(values, truth):
    assert abs(values.mean() - truth) < 4.5 * values.std() / np.sqrt(len(values))


def test_a_simplex_is_filled_evenly():
    x = drawn(CUBE, ["a + b == 1 - c"])
    assert len(x) == 2000 and np.allclose(x.sum(axis=1), 1, rtol=0, atol=1e-11) and x.to_numpy().min() >= 0
    for name in "abc":  # each is Beta(1, 2)
        assert_mean(x[name], 1 / 3)
        assert_mean(x[name] > 0.5, 1 / 4)


def test_a_budget_over_ten_whole_inputs_is_filled_evenly():
    inputs = {f"b{j}": range(146) for j in range(10)}
    x = drawn(inputs, ["+".join(inputs) + " <= 145"], design="lhs")
    assert len(x.drop_duplicates()) == 2000 and x.sum(axis=1).max() <= 145
    for name in inputs:  # with what is left, eleven parts that are alike
        assert abs(x[name].mean() - 145 / 11) < 4.5 * x[name].std() / np.sqrt(len(x)) + 0.5


def test_ordered_inputs_are_order_statistics():
    inputs = {f"t{j}": (0.0, 1.0) for j in range(12)}
    x = drawn(inputs, [f"t{j} < t{j + 1}" for j in range(11)])
    assert (np.diff(x, axis=1) > 0).all()
    for j in (0, 5, 11):  # a walk's points are correlated, so one in ten is taken
        assert_mean(x[f"t{j}"][::10], (j + 1) / 13)


def test_equalities_of_whole_and_continuous_inputs_hold_together():
    inputs = {**{name: range(1001) for name in "pqr"}, **CUBE, "mode": ["x", "y"]}
    x = drawn(inputs, ["3 * p + 5 * q + 7 * r == 2000 and a + b == p / 500", "c * c <= 0.5"], 200)
    assert len(x) == 200 and (3 * x.p + 5 * x.q + 7 * x.r == 2000).all() and np.allclose(x.a + x.b, x.p / 500)
    assert x.c.max() ** 2 <= 0.5 and set(x["mode"]) == {"x", "y"}


@pytest.mark.parametrize("inputs, rules, reason", [
    (CUBE, ["a + b >= 1.5", "a + b + c <= 1", "c < 2"], r"with 'a \+ b \+ c <= 1', 'where' allows no point within"),
    (CUBE, ["a^2 + b^2 == 1"], "is an equality that is not linear"),
    (CUBE, ["(a - 0.5)^2 + (b - 0.4)^2 + (c - 0.3)^2 < 1e-9"], "too small a part"),
    (dict.fromkeys("ab", range(1000)), ["2 * a + 4 * b == 1001"], "lies on the inputs' steps")])
def test_a_region_that_cannot_be_sampled_is_refused_with_the_reason(inputs, rules, reason):
    with pytest.raises(simsurf.InputError, match=reason):
        simsurf.study(lambda **x: 0, inputs, where=rules, goal={"minimize": "y", "runs": 50}, workers=1)


def test_a_goal_and_its_fit_keep_to_an_equality():
    def bowl(a, b, c):
        return (a - 0.3) ** 2 + (b - 0.6) ** 2 + (c - 0.4) ** 2
    result = simsurf.study(bowl, CUBE, where=["a + b + c == 1"], goal={"minimize": "y", "runs": 40}, workers=1,
                           deterministic=True, metamodels={"type": "polynomial", "degree": 2}, out="out")
    assert np.allclose(result.runs[list("abc")].sum(axis=1), 1)
    for best in (result.best, rows(program("optimize", "out/study.model").stdout)[0]):
        assert [float(best[name]) for name in "abc"] == pytest.approx([0.2, 0.5, 0.3], abs=0.01)


def test_steps_reach_a_program_as_they_are_written():
    model = python_model('answer = {"y": x["stock"] * x["part"], "kinds": isinstance(x["stock"], int) '
                         '+ isinstance(x["part"], float)}')
    write("model/s.yaml", f"""
simulator: {{{model}, responses: [y, kinds], inputs: {{stock: {{range: [5, 39], step: 10}},
  part: {{range: [0, 1], step: 0.1}}, rest: {{range: [0.2, 0.3], step: 0.1}}}}}}
where: ["part + rest <= 0.3"]
design: {{type: sobol, points: 50}}
replications: 1
""")
    program("study", "model/s.yaml", "--out", "out", "--no-fit")
    runs = table("out/runs.csv")
    assert len(runs) == len(calls()) == 12 and {run["kinds"] for run in runs} == {"2"}
    assert {run["stock"] for run in runs} == {"5", "15", "25", "35"}
    assert {(run["part"], run["rest"]) for run in runs} == {("0", "0.2"), ("0.1", "0.2"), ("0", "0.3")}


def test_any_range_is_an_input():
    def cost(stock, level, only, part):
        assert all(type(value) is int for value in (stock, level, only))
        return (stock - 1234) ** 2 / 1e4 + (level - 4) ** 2 + only + 100 * (part - 0.37) ** 2
    inputs = {"stock": range(10, 5000, 10), "level": range(9, 0, -3), "only": range(2, 3),
              "part": {"range": [0, 1], "step": 0.05}}
    result = simsurf.study(cost, inputs, goal={"minimize": "y", "runs": 60}, workers=1, deterministic=True,
                           metamodels={"type": "polynomial", "degree": 2})
    assert [result.best[name] for name in ("stock", "level", "part")] == [1230, 3, 0.35]
    assert set(result.runs.stock) <= set(inputs["stock"]) and set(result.runs.level) == {3, 6, 9}
    with pytest.raises(simsurf.InputError, match="one of 10, 20, ... 4990"):
        result.model.predict({"stock": 15, "level": 3, "part": 0.1})
    with pytest.raises(simsurf.InputError, match="too large for its range"):
        simsurf.study(cost, {**inputs, "part": {"range": [0, 1], "step": 2}}, goal={"minimize": "y", "runs": 60})
