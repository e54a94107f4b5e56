"""Scenarios: against scipy's and R's t tests, queueing formulas and models whose truth is known."""
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from conftest import ROOT, calls, column, python_model, rows, simsurf, table, write

DESK = """\
simulator:
  type: network
  inputs: {rate: 0.5, servers: 1}
  stations: {desk: {servers: servers, service: {mean: 1}}}
  classes: {jobs: {arrivals: {rate: rate}, route: [desk]}}
  responses: [wait]
run_length: {length: 4000}
replications: 30
"""
# y has noise that the scenarios share, of sd 3, and their own, of sd 1.
NORMAL = ('answer = {"y": x["shift"] + chance.gauss(10, 3) + random.Random(f"{request[\'seed\']} {x[\'shift\']}")'
          '.gauss(0, 1)}')
TWO = "scenarios: {today: {}, more: {shift: 2}}\n"


def spec(body, rest, inputs="{shift: 0}", responses="[y]"):
    simulator = f"{python_model(body)}, inputs: {inputs}, responses: {responses}"
    return write("model/s.yaml", f"simulator: {{{simulator}}}\n{rest}")


def study(file, *flags, code=0):
    done = simsurf("study", file, "--out", "out", "--quiet", "--threads", 1, *flags, code=code)
    return done.stdout + done.stderr


def found(response="y", file="out/scenarios.csv"):
    return {row["scenario"]: row for row in table(file) if row["response"] == response}


def ends(row, prefix=""):
    return [float(row[prefix + "lower"]), float(row[prefix + "upper"])]


def holds(row, truth, prefix="", stretch=2.0):
    """With the interval stretched to about four standard errors."""
    lower, upper = ends(row, prefix)
    return abs(truth - (lower + upper) / 2) <= stretch * (upper - lower) / 2


def runs_of(scenario, name="y"):
    return np.array(column([row for row in table("out/runs.csv") if row["scenario"] == scenario], name))


def save_runs(runs):
    return write("runs.csv", "plan,seed,y\n" + "".join(
        f"{name},{k},{'' if np.isnan(y) else y}\n" for name, own in runs.items() for k, y in enumerate(own)))


def compare(runs, *flags):
    return {row["scenario"]: row for row in rows(simsurf("scenarios", save_runs(runs), "--by", "plan", *flags).stdout)}


def test_a_spec_with_no_varying_input_is_one_scenario():
    said = study(write("s.yaml", DESK))
    assert holds(found("wait")["base"], 1.0) and "The mean of wait is" in said and "rarer than 1 in 10 " in said
    report = Path("out/report.html").read_text()
    assert "<svg" in report and not Path("out/study.model").exists()
    assert "Simulated 0 now" in study("s.yaml")
    simsurf("report", "out", "--out", "again.html")
    assert Path("again.html").read_text() == report
    assert "every input is fixed" in simsurf("run", "s.yaml", "--set", "design={type: sobol, points: 4}", code=2).stderr


def test_a_network_need_be_stable_only_in_its_scenarios():
    study(write("s.yaml", DESK + "scenarios: {small: {}, large: {rate: 1.2, servers: 2}}"))
    # Erlang's formula gives the waits.
    assert holds(found("wait")["large"], 0.5625 - 1, "difference_")
    assert "Simulated 0 now" in study("out/resolved-spec.yaml")
    assert "in the scenario 'large'" in study("s.yaml", "--set", "scenarios.large.servers=1", code=2)


def test_a_difference_is_paired_and_a_new_scenario_costs_only_its_runs():
    said = study(spec(NORMAL, TWO + "replications: 60"))
    today, more = runs_of("today"), runs_of("more")
    row, plain = found()["more"], stats.t.interval(0.95, 59, np.mean(more - today), stats.sem(more - today))
    assert ends(row, "difference_") == pytest.approx(plain, abs=0.1 * np.ptp(plain)) and row["verdict"] == "higher"
    assert float(row["relative"]) == pytest.approx(more.mean() / today.mean() - 1) and holds(row, 0.2, "relative_")
    assert float(row["pairing_gain"]) == pytest.approx((today.var() + more.var()) / (more - today).var())
    assert "'more' raises it by" in said and len(calls()) == 120
    study("model/s.yaml", "--set", "scenarios={today: {}, more: {shift: 2}, less: {shift: -1}, again: {shift: 2}}",
          "--set", "baseline=more")
    assert len(calls()) == 60
    assert [row["verdict"] for row in found().values()] == ["lower", "baseline", "lower", "same"]


def test_independent_runs_are_not_paired():
    study(spec(NORMAL, TWO + "replications: 60\nrandom_numbers: independent"))
    error = np.hypot(stats.sem(runs_of("today")), stats.sem(runs_of("more")))
    assert np.ptp(ends(found()["more"], "difference_")) == pytest.approx(4 * error, rel=0.1)
    assert found()["more"]["pairs"] == ""


def test_the_paired_interval_is_rs():
    chance = np.random.default_rng(1)
    for count in (5, 10, 30, 200):
        a = chance.normal(20, 4, count)
        row = compare({"a": a, "b": a + chance.normal(1, 1, count)}, "--paired-by", "seed")["b"]
        script = 'd <- read.csv("runs.csv"); cat(t.test(d$y[d$plan == "b"], d$y[d$plan == "a"], paired=TRUE)$conf.int)'
        theirs = [*map(float, subprocess.check_output(["Rscript", "-e", script]).split())]
        assert ends(row, "difference_") == pytest.approx(theirs, abs=0.1 * np.ptp(theirs))


def test_the_differences_hold_together_and_a_missing_run_drops_only_its_pair():
    runs = np.random.default_rng(2).normal(size=(6, 40))
    runs[1, 3] = runs[0, 7] = np.nan
    got = compare(dict(zip("abcdef", runs)), "--paired-by", "seed")
    assert [row["pairs"] for row in got.values()] == ["", "38", "39", "39", "39", "39"]
    gaps = np.delete(runs[1] - runs[0], [3, 7])
    plain = stats.t.interval(0.99, 37, gaps.mean(), stats.sem(gaps))
    assert ends(got["b"], "difference_") == pytest.approx(plain, abs=0.1 * np.ptp(plain))


def test_an_event_that_never_happened_is_not_ruled_out():
    got = compare({"a": np.zeros(50), "b": np.zeros(50)}, "--paired-by", "seed", "--response", "y")
    assert ends(got["a"]) == pytest.approx([0, 1 - 0.025 ** (1 / 50)])
    assert got["b"]["verdict"] == "same" and float(got["b"]["difference_upper"]) > 0.04


def test_a_scenario_whose_runs_fail_leaves_the_others():
    body = NORMAL + '\n    if x["shift"] == 3 or (x["shift"] == 2 and request["replication"] == 4): answer["y"] = None'
    said = study(spec(body, "scenarios: {today: {}, more: {shift: 2}, broken: {shift: 3}}\nreplications: 12"))
    assert [row["runs"] for row in found().values()] == ["12", "11", "0"] and found()["more"]["pairs"] == "11"
    assert "'broken' has too few runs to compare" in said


@pytest.mark.parametrize("keys, prefix, needed", [("precision: 0.6", "", 107), ("precision: 6%", "", 107),
                                                  ("precision: 0.3, on: differences", "difference_", 85)])
def test_a_precision_is_reached_with_about_the_runs_that_the_variance_calls_for(keys, prefix, needed):
    said = study(spec(NORMAL, TWO + f"replications: {{{keys}}}"))
    row = found()["more" if prefix else "today"]
    wanted = 0.3 if prefix else 0.06 * float(row["mean"]) if "%" in keys else 0.6
    assert np.ptp(ends(row, prefix)) / 2 <= wanted and 0.5 * needed < int(row["runs"]) <= 1.5 * needed
    assert "was reached" in said and len(calls()) == 2 * int(row["runs"])
    before = Path("out/scenarios.csv").read_text()
    study("model/s.yaml")
    assert calls() == [] and Path("out/scenarios.csv").read_text() == before


def test_a_precision_that_cannot_be_reached_says_why():
    said = study(spec(NORMAL, "replications: {precision: 0.1, most: 40}"))
    assert found()["base"]["runs"] == "40" and re.search(r"'most' ended the study at 40 .* about [2-6]\d00\b", said)
    said = study(spec(NORMAL, "replications: {precision: 5%}", "{shift: -10}"))
    assert re.search(r"s.yaml:2: .* too near zero .* absolute precision", said) and int(found()["base"]["runs"]) < 100


def test_a_ratio_of_totals_weighs_busy_days_more():
    body = 'n = chance.choice([10, 90]); answer = {"calls": n, "served": n - (n > 10) * chance.randint(35, 55)}'
    study(spec(body, "replications: 200\nratios: {level: served / calls}", responses="[served, calls]"))
    served, came = runs_of("base", "served"), runs_of("base", "calls")
    row, ratio = found("level")["base"], served.sum() / came.sum()
    assert float(row["mean"]) == pytest.approx(ratio) and holds(row, 0.55) and not holds(row, 0.75)
    # The delta method's interval, with one end stretched for the skewness.
    margin = stats.t.ppf(0.975, 199) * stats.sem(served - ratio * came) / came.mean()
    shorter, longer = sorted(abs(end - ratio) for end in ends(row))
    assert shorter == pytest.approx(margin) and longer < 1.5 * margin


def test_a_series_gets_its_curve_and_a_warm_up():
    body = 'answer = {"y": 1, "q": [x["shift"] + min(k, 12) + chance.gauss(0, 1) for k in range(60)]}'
    said = study(spec(body, TWO + "replications: 30\nseries: {q: {every: 5}}"))
    curve = [row for row in table("out/series.csv") if row["scenario"] == "more"]
    assert column(curve, "time") == [5 * k for k in range(60)]
    assert all(holds(row, 2 + min(k, 12)) for k, row in enumerate(curve))
    means = np.array(column(curve, "mean"))
    cut = np.argmin([means[k:].var() / (60 - k) for k in range(46)])
    assert column(table("out/warmup.csv"), "warmup") == [5 * cut] * 2 and 11 <= cut < 25
    assert f"a warm-up of {5 * cut}" in said
    study(spec(body.replace("min(k, 12)", "k"), "series: {q: {every: 5}}"))
    assert table("out/warmup.csv")[0]["warmup"] == ""


@pytest.mark.parametrize("more", ["", ", tolerance: 0.3, runs: 900"])
def test_a_goal_selects_among_the_scenarios(more):
    said = study(spec(NORMAL, "scenarios: {a: {}, b: {shift: 2}, c: {shift: 5}}\nreplications: 20\n"
                      f"goal: {{maximize: y, subject_to: [shift <= 4]{more}}}"))
    assert table("out/best.csv")[0]["scenario"] == "b" and "The best found is 'b'" in said
    assert {json.loads(line)["inputs"]["shift"] for line in calls()} == {0, 2, 5}
    assert [row["runs"] for row in found().values()] == ["20"] * 3


def test_a_design_of_a_few_points_is_compared_too():
    said = study(spec(NORMAL, "design: {type: factorial}\nreplications: 30\nrandom_numbers: common",
                      "{shift: {type: integer, range: [0, 1]}}"))
    assert holds(found()["1"], 1, "difference_") and "'shift = 1' raises it" in said
    assert Path("out/study.model").exists() and "explains nothing" not in said


def test_scenarios_come_from_a_file_and_their_names_stay_text():
    spec('answer = {"y": x["a"] + (x["fast"] is True) + (x["rule"] == "new")}',
         "scenarios: {file: p.csv, name: plan}\ndeterministic: true", "{a: 1, fast: false, rule: old}")
    write("model/p.csv", "a,plan,fast,rule\n,=1+1,,\n2.5,<script>x</script>,true,new\n")
    study("model/s.yaml")
    assert [(name, row["mean"], row["upper"]) for name, row in found().items()] \
        == [("'=1+1", "1", "1"), ("<script>x</script>", "4.5", "4.5")]
    assert "<script>x" not in Path("out/report.html").read_text()


@pytest.mark.parametrize("rest, message", [
    ("scenarios:\n  a: {}\n  b: {shfit: 1}", r"s.yaml:4: .*'shfit'.*did you mean 'shift'"),
    ("scenarios:\n  a: {}\n  a: {shift: 1}", r"s.yaml:4: .*'a'"),
    (TWO + "baseline: tody", r"s.yaml:3: .*did you mean 'today'"),
    (TWO + "design: {type: sobol, points: 4}", r"s.yaml:3: .*remove one"),
    ("scenarios: {a: {shift: [1, 2]}}", r"s.yaml:2: .*give one value"),
    ("replications: {precision: 0}", r"s.yaml:2: .*as in 5%"),
    ("replications: {precision: 1, of: [z]}", r"s.yaml:2: 'z' is not a response"),
    ("ratios: {r: y / z}", r"s.yaml:2: .*one response over another"),
    ("series: {y: {every: 1}}", r"s.yaml:2: .*take it out of 'responses'")])
def test_bad_input_gets_its_line_and_the_remedy(rest, message):
    assert re.search(message, study(spec(NORMAL, rest), code=2)) and calls() == []


def test_rows_that_are_not_runs_are_noticed():
    write("d.csv", "scenario,replication,y\na,1,1.5\na,1,2.5\na,2,3\nb,1,4\nb,2,5.5\n")
    assert "cannot be trusted" in simsurf("scenarios", "d.csv").stderr
    assert "d.csv:3" in simsurf("scenarios", "d.csv", "--paired-by", "replication", code=2).stderr


def test_the_example_and_the_starter_run():
    shutil.copy(ROOT / "examples/scenarios/walk-in.yaml", ".")
    assert "'an extra nurse' cuts it" in study("walk-in.yaml") and len(table("out/series.csv")) == 3 * 40
    assert {row["response"] for row in table("out/scenarios.csv")} == {"wait", "demand", "number seen", "share seen"}
    simsurf("init", "mine.yaml", "--scenarios")
    assert "'one queue' cuts it" in study("mine.yaml", "--set", "replications=20")
