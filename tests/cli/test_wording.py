"""Reports and summaries open with the answer, and account for every response and every number."""
import html
import json
import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, SIMSURF, SMALL, python_model, rows, save, simsurf, table, write

ESTIMATE = r"(-?[\d.]+) \((-?[\d.]+) to (-?[\d.]+)\)"


def lead_of(report):
    return [html.unescape(text) for text in re.findall(r'<p class="lead">(.*?)</p>', Path(report).read_text())]


def on_terminal(*words):
    near, far = pty.openpty()
    subprocess.run([SIMSURF, *words], stdout=far, stderr=subprocess.DEVNULL, check=True)
    return " ".join(os.read(near, 1 << 16).decode().split())


def study(answer, responses, rest):
    write("model/s.yaml", f"simulator: {{{python_model(answer)}, inputs: {{a: [0, 1], b: [0, 1]}}, "
          f"responses: {responses}}}\n{rest}\n")
    return simsurf("study", "model/s.yaml", "--out", "out").stdout


def test_a_report_of_twenty_responses_opens_with_one_that_varies_and_names_them_all():
    names = ["arrivals", *(f"r{k}" for k in range(1, 20))]
    said = study("answer = {'arrivals': 222, **{f'r{k}': k * x['a'] + chance.gauss(0, 0.01) for k in range(1, 20)}}",
                 names, "design: {type: sobol, points: 16}\nreplications: 2\nmetamodels: [polynomial]")
    lead = lead_of("out/report.html")
    assert lead[0].startswith("Among the points that were run, r1 is lowest at a = 0.0") and said.startswith(lead[0])
    assert set(names) <= set(re.findall(r"\w+", " ".join(lead)))
    assert "the mean of arrivals is 222." in " ".join(lead) and "no room to draw r17, r18 and r19" in " ".join(lead)
    assert "depends most on a (100%)" in said and "share of the response's variation" in said
    assert "explains nothing" not in Path("out/report.html").read_text()


def test_a_goal_opens_with_its_answer_and_says_why_other_values_differ():
    said = study("answer = {'y': 170 + 40 * (x['a'] - 0.3) ** 2 + x['b'] + chance.gauss(0, 3)}", ["y"],
                 "goal: {minimize: y, runs: 150}\nmetamodels: [polynomial]")
    page, best = Path("out/report.html").read_text(), table("out/best.csv")[0]
    assert said.startswith("The best") and said.startswith(lead_of("out/report.html")[0])
    printed = re.search(ESTIMATE, said).groups()
    assert [float(text) for text in printed] == pytest.approx(
        [float(best[name]) for name in ("y", "y_lower", "y_upper")], abs=0.051)
    assert all(re.fullmatch(r"\d+\.\d", text) for text in printed) and not re.search(r"\b1[67]\d\.\d\d", said)
    assert "uses fresh runs alone" in said and "uses fresh runs alone" in page and "drawn from fits" in page


@pytest.mark.parametrize("centre, sd, pattern", [(20, 3, r"\d\d\.\d"), (1e6, 3e4, r"\d+000"), (0.5, 1e-4, r"0\.\d{6}")])
def test_an_estimate_and_its_interval_end_at_the_second_digit_of_the_width(centre, sd, pattern):
    values = np.random.default_rng(1).normal(centre, sd, 50)
    write("d.csv", "plan,y\n" + "".join(f"p,{value}\n" for value in values))
    exact = rows(simsurf("scenarios", "d.csv", "--by", "plan", "--report").stdout)[0]
    printed = re.search(ESTIMATE, lead_of("report.html")[0]).groups()
    assert all(re.fullmatch(pattern, text) for text in printed)
    mean, lower, upper = (float(exact[name]) for name in ("mean", "lower", "upper"))
    assert [float(text) for text in printed] == pytest.approx([mean, lower, upper], abs=(upper - lower) / 20)


def test_a_wait_that_is_always_zero_gets_a_chance_and_no_interval_in_its_units():
    write("d.csv", "plan,wait\n" + "p,0\nq,0\n" * 40)
    simsurf("scenarios", "d.csv", "--by", "plan", "--response", "wait", "--report")
    assert lead_of("report.html")[0] == ("Every run gave 0 for wait. The chance that a run gives anything else is at "
                                         f"most {100 * (1 - 0.025 ** (1 / 40)):.1f}%.")
    assert not re.search(ESTIMATE, Path("report.html").read_text())


def test_each_command_opens_with_a_sentence_on_a_terminal_and_gives_a_pipe_only_data():
    x = np.random.default_rng(1).uniform(size=(60, 2))
    simsurf("fit", save("d.csv", ["a", "b", "y"], np.c_[x, 3 * x[:, 0] + x[:, 1]]), "--out", "m")
    assert on_terminal("optimize", "m").startswith("The lowest mean of y is predicted at a = 0")
    assert re.match(r"The mean of y depends most on a \((89|9[01])%\) and b \((9|1[01])%\)\. Each percentage is",
                    on_terminal("sensitivity", "m"))
    assert on_terminal("validate", "d.csv", "--model", "cart", "--model", "polynomial").startswith(
        "Of the 2 metamodels, polynomial predicts y best")
    assert on_terminal("run", write("s.yaml", SMALL)).startswith("The metamodel mls had the least relative error")
    assert [len(rows(simsurf(command, "m").stdout)) for command in ("optimize", "sensitivity")] == [1, 2]


def test_an_unknown_key_gets_the_nearest_ones_and_not_all():
    said = simsurf("run", write("s.yaml", SMALL + "number_of_replications: 5\n"), code=2).stderr
    assert "the nearest are" in said and "'replications'" in said and "simulator" not in said
    assert simsurf("run", write("s.yaml", SMALL + "sede: 5\n"), code=2).stderr.endswith("did you mean 'seed'?\n")


def test_the_report_on_scenarios_draws_their_network_also_when_it_is_written_again():
    simsurf("study", ROOT / "examples/scenarios/walk-in.yaml", "--out", "out", "--set", "replications=5")
    first = Path("out/report.html").read_text()
    simsurf("report", "out", "--svg")
    assert "load " in Path("out/figures/network.svg").read_text() and Path("out/report.html").read_text() == first


def test_a_study_with_open_tickets_is_waiting():
    write("s.yaml", "simulator: {type: external, inputs: {x: [0, 1]}}\ndesign: {type: sobol, points: 8}\n")
    simsurf("ask", "s.yaml", "--out", "lab", "--count", 3)
    assert json.loads(simsurf("status", "lab", "--json").stdout)["state"] == "waiting"
    said = simsurf("status", "lab").stdout
    assert "3 open tickets" in said and "same command" not in said


def test_what_the_fits_say_follows_the_figures_of_a_studys_own_answer():
    study("answer = {'y': x['a'] + chance.gauss(0, 0.1), 'z': x['b'] - x['a']}", ["y", "z"],
          "goal: {minimize: [y, z], runs: 80}\nmetamodels: [polynomial]")
    page = Path("out/report.html").read_text()
    assert page.index("The front has") < page.index("<svg") < page.index("Among the points that were run")
    simsurf("report", "out", "--maximize", "y")
    assert lead_of("out/report.html")[0].startswith("The highest mean of y")
