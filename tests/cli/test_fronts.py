"""Goals with several objectives."""
import math
import random
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import simsurf

from conftest import ROOT, calls, python_model, table, write
from conftest import simsurf as program

SQUARE = dict.fromkeys("xz", (0.0, 1.0))


def arc(x, z):
    """The front is a^2 + b^2 = 1, where z is 0.4."""
    radius = 1 + 2 * (z - 0.4) ** 2
    return {"a": radius * math.sin(x * math.pi / 2), "b": radius * math.cos(x * math.pi / 2)}


def noisy_arc(x, z, seed):
    chance = random.Random(f"{seed} {x} {z}")
    return {name: value + chance.gauss(0, 0.02) for name, value in arc(x, z).items()}


def search(model, inputs=SQUARE, keys={}, **goal):
    return simsurf.study(model, inputs, goal={"minimize": ["a", "b"], **goal}, workers=1, fit=False, **keys)


def is_front(values):
    return not any((values <= row).all(axis=1).sum() > 1 for row in values)


@pytest.mark.parametrize("keys", [{}, {"deterministic": True}, {"parallel": 4}])
def test_an_exact_concave_front_is_covered_from_end_to_end(keys):
    front = search(arc, keys=keys, runs=100).front
    assert np.quantile(np.hypot(front.a, front.b), 0.9) < 1.005 and is_front(front[["a", "b"]].to_numpy())
    assert np.diff(np.r_[0, np.sort(front.x), 1]).max() < 0.12
    assert (front.a_lower == front.a).all() and list(front.a) == [arc(x, z)["a"] for x, z in zip(front.x, front.z)]


def test_a_noisy_front_is_estimated_from_fresh_runs_alone():
    result = search(noisy_arc, runs=400, points=8)
    assert len(result.runs) <= 400 and 6 <= len(result.front) <= 8 and is_front(result.front[["a", "b"]].to_numpy())
    sharing = result.runs.groupby("replication").x.transform("size")
    fresh = result.runs[sharing > 4]  # only the check gives one replication to so many points
    for point in result.front.itertuples():
        assert point.a == pytest.approx(fresh.a[(fresh.x == point.x) & (fresh.z == point.z)].mean())
        assert math.hypot(*arc(point.x, point.z).values()) < 1.03
    assert list(result.steps.a) == pytest.approx(list(np.diff(result.front.a)))


def test_limits_levels_and_maximising_give_the_front_of_a_full_listing():
    def plant(machines, kind):
        speed = {"old": 1.0, "new": 1.7, "worn": 0.8}[kind]
        return {"made": 10 * math.sqrt(machines) * speed, "cost": machines * (5.5 if kind == "new" else 3) + 1.25}
    inputs = {"machines": range(1, 9), "kind": ["old", "new", "worn"]}
    goal = {"minimize": "cost", "maximize": "made", "subject_to": "made <= 40", "runs": 60}
    result = simsurf.study(plant, inputs, goal=goal, deterministic=True, workers=1, fit=False)
    every = {(n, kind): plant(n, kind) for n in inputs["machines"] for kind in inputs["kind"]}
    kept = {key: (run["cost"], -run["made"]) for key, run in every.items() if run["made"] <= 40}
    wanted = {key for key, own in kept.items()
              if not any(other != own and other[0] <= own[0] and other[1] <= own[1] for other in kept.values())}
    assert set(zip(result.front.machines, result.front.kind)) == wanted and len(result.runs) <= len(every)


def test_four_objectives_and_an_expression():
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]

    def distances(x, z):
        return {name: math.dist((3 * x - 1, 3 * z - 1), corner) for name, corner in zip("abcd", corners)}
    front = search(distances, minimize=["a", "b", "c", "2 * d"], runs=80).front
    # Every point between the corners is on the front, and no other is.
    assert len(front) > 30 and front[["x", "z"]].stack().between(0.3, 0.7).mean() > 0.9
    assert list(front["2 * d"]) == pytest.approx(list(2 * front.d))


def test_objectives_that_span_many_orders_of_magnitude_are_covered_on_a_log_scale():
    def dike(x, z, seed):
        height = 30 * x
        return {"a": math.exp(height - 10 + 8 * z), "b": math.exp(10 - height) * random.Random(seed).uniform(0.5, 1.5)}
    front = search(dike, runs=400).front
    assert len(front) >= 8 and (front.z < 0.05).mean() > 0.8 and np.diff(np.sort(front.x)).max() < 0.1
    assert front.x.max() - front.x.min() > 0.7 and (front.b_upper < 10 * front.b).mean() > 0.8


def test_a_limit_that_nothing_keeps_gives_no_front():
    result = search(noisy_arc, subject_to="a + b <= 0.2", runs=60)
    assert result.front is None and "There is no front" in result.summary[0] and "is broken" in str(result)


def test_a_time_limit_ends_with_a_checked_front():
    def slow(x, z, seed):
        time.sleep(0.02)
        return noisy_arc(x, z, seed)
    result = search(slow, keys={"time_limit": 4}, runs=5000)
    assert len(result.runs) < 250 and "fresh runs" in str(result) and "The time limit allowed" in str(result)


def test_a_front_among_scenarios_leaves_out_the_beaten_one():
    plans = {"left": {"x": 0.1}, "wasteful": {"x": 0.5, "z": 1.0}, "middle": {"x": 0.5}, "right": {"x": 0.9}}
    front = search(noisy_arc, {"x": 0.5, "z": 0.4}, {"scenarios": plans}).front
    assert list(front.scenario) == ["left", "middle", "right"]


def test_a_front_resumes_with_no_run_and_goes_on_with_more():
    model = python_model('answer = {"a": x["x"] + chance.gauss(0, .02), "b": (1 - x["x"]) ** 2 + x["z"]}')
    write("model/s.yaml", f"simulator: {{{model}, inputs: {{x: [0, 1], z: [0, 1]}}, responses: [a, b]}}\n"
          "goal: {minimize: [a, b], runs: 80}\n")
    program("study", "model/s.yaml", "--out", "out", "--no-fit")
    first, made = Path("out/front.csv").read_text(), calls()
    program("study", "model/s.yaml", "--out", "out", "--no-fit", "--threads", 1)
    assert calls() == [] and Path("out/front.csv").read_text() == first
    program("study", "model/s.yaml", "--out", "out", "--no-fit", "--set", "goal.runs=200")
    more = calls()
    assert 100 < len(more) <= 200 - len(made) and not set(more) & set(made)
    assert list(table("out/front.csv")[0])[:5] == ["x", "z", "a", "a_lower", "a_upper"]


@pytest.mark.parametrize("goal, words", [
    ("{minimize: [a, b, x], maximize: [z, a + b], runs: 99}", "s.yaml:2: 'a + b' is objective 5"),
    ("{minimize: [a, a], runs: 99}", "given twice"), ("{minimize: [a, b], tolerance: 1, runs: 99}", "remove it"),
    ("{minimize: a, points: 5, runs: 99}", "second objective"), ("{minimize: [a, b], runs: 9}", "give at least")])
def test_a_bad_front_is_refused(goal, words):
    write("s.yaml", f"simulator: {{type: external, inputs: {{x: [0, 1], z: [0, 1]}}, responses: [a, b]}}\ngoal: {goal}")
    assert words in " ".join(program("study", "s.yaml", "--dry-run", code=2).stderr.split())


def test_a_reader_can_pick_a_point_of_the_examples_front():
    shutil.copy(ROOT / "examples/trade-off/shifts.yaml", ".")
    program("study", "shifts.yaml", "--out", "out", "--set", "goal.runs=400")
    points = table("out/front.csv")
    click = """<script>document.querySelectorAll(".tip")[1].dispatchEvent(new Event("click"));
        document.title = "picked " + document.querySelector(".pick:not([hidden])").innerText.replace(/\\s+/g, " ")
        </script>"""
    write("page.html", Path("out/report.html").read_text() + click)
    page = subprocess.run(["chromium", "--headless", "--no-sandbox", "--dump-dom", "page.html"], capture_output=True,
                          text=True, timeout=120).stdout
    title = page.split("<title>")[1].split("</title>")[0]
    assert title.startswith("picked point 2 ") and "morning {morning} peak {peak}".format(**points[1]) in title
