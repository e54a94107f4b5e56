"""Scenarios from Python: of a function, and of a table of runs."""
import re

import numpy as np
import pandas as pd
import pytest
import simsurf

from conftest import ROOT


def test_the_guides_example_runs_and_both_ways_agree():
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/guides/compare-scenarios.md").read_text(), re.S)[1]
    names = {"__name__": "guide"}
    exec(code, names)
    result = names["result"]
    again = simsurf.scenarios(result.runs, by="scenario", paired_by="replication", response="profit")
    pd.testing.assert_frame_equal(again, result.scenarios)
    means = result.runs.groupby("scenario", sort=False).profit.mean()
    assert list(again["mean"]) == pytest.approx(list(means)) and "'more stock'" in repr(result)
    assert result.model is None and list(result.series.time) == [*range(7)] * 2


def typed(count, rate, fast, rule, seed):
    assert type(count) is int and type(rate) is float and type(fast) is bool
    return {"y": count + rate + fast + (rule is None) + np.random.default_rng(seed).normal()}


def test_each_value_keeps_its_type_and_each_name_stays_text():
    result = simsurf.study(typed, {"count": 1, "rate": 1.0, "fast": False, "rule": "old"}, workers=1,
                           scenarios={"1": {}, "2": {"count": 3, "rate": 1.5}, "3": {"fast": True, "rule": None}})
    assert list(result.scenarios.scenario) == ["1", "2", "3"] and result.failures.empty
    assert list(result.scenarios.difference[1:]) == pytest.approx([2.5, 2])
    table = pd.DataFrame({"scenario": ["a", "b"], "count": [np.nan, 4]})
    result = simsurf.study(typed, {"count": 1, "rate": 1.0, "fast": False, "rule": "old"}, workers=1, scenarios=table)
    assert result.scenarios.difference[1] == pytest.approx(3)


def day(seed):
    calls = np.random.default_rng(seed).poisson(40)
    return {"calls": calls, "served": min(calls, 40)}


def test_a_function_with_no_inputs_reaches_a_precision_of_a_ratio():
    result = simsurf.study(day, {}, workers=1, ratios={"level": "served / calls"},
                           replications={"precision": 0.02, "of": "level"})
    level = result.scenarios.set_index("response").loc["level"]
    assert level["mean"] == pytest.approx(result.runs.served.sum() / result.runs.calls.sum())
    assert level.upper - level.lower <= 0.04


def test_mistakes_are_named_in_pythons_words():
    with pytest.raises(simsurf.InputError, match="'nurse', which is not an input"):
        simsurf.study(lambda nurses: nurses, {"nurses": 2}, scenarios={"a": {"nurse": 1}})
    runs = pd.DataFrame({"plan": [*"aabb"], "seed": [1, 2, 1, 2], "y": [1.5, 2, 3, 5]})
    with pytest.warns(simsurf.SimsurfWarning, match="paired_by='seed'"):
        assert list(simsurf.scenarios(runs, "plan", baseline="b").difference[:1]) == [-2.25]


def test_without_inputs_the_first_scenario_gives_them():
    result = simsurf.study(lambda order: float(order == "back"), inputs={}, replications=2,
                           scenarios={name: {"order": name} for name in ["front", "back"]})
    assert list(result.scenarios["mean"]) == [0, 1]
