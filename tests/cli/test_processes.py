"""The examples of steps and stocks against SimPy and closed forms; and series, time stamps and the drawing."""
import itertools
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from conftest import ROOT, column, rows, simsurf, table, write

sys.path.append(str(ROOT / "benchmarks"))
import simpy_processes  # noqa: E402

EXAMPLES = ROOT / "examples/processes"
STANDARD_ERRORS = 4
DAY = """\
simulator:
  type: network
  inputs: {rate: [0.9, 1.1]}
  horizon: 100
  stations: {desk: {servers: {schedule: [[0, 1], [40, 2]]}, service: {mean: 1.2}}}
  classes: {calls: {arrivals: {rate: rate}, route: [{delay: 4}, desk]}}
  responses: [wait]
  series:
    queue: {measure: queue_length, every: 15}
    most: {measure: queue_length, every: 15, maximum: true}
    busy: {measure: utilisation, every: 15}
    wait: {measure: wait, station: desk, every: 15}
    done: {measure: throughput, every: 15}
design: {type: file, path: point.csv}
replications: 1
"""


def runs_at(example, replications=40, **point):
    write("point.csv", ",".join(point) + "\n" + ",".join(map(str, point.values())) + "\n")
    text = re.split("^(design|goal):", (EXAMPLES / example).read_text(), flags=re.M)[0]
    write("s.yaml", f"{text}design: {{type: file, path: point.csv}}\nreplications: {replications}\n")
    return rows(simsurf("simulate", "s.yaml", "--threads", 1).stdout)


@pytest.mark.parametrize("example, peer, length, point", [
    ("ward.yaml", simpy_processes.ward, 15_000, {"beds": 12, "per_hour": 4}),
    ("job-shop.yaml", simpy_processes.job_shop, 12_000, {"operators": 1, "per_hour": 4}),
    ("assembly.yaml", simpy_processes.assembly, 800, {"frames": 3, "pairs": 3})])
def test_an_example_agrees_with_simpy(example, peer, length, point):
    ours, theirs = runs_at(example, **point), [peer(*point.values(), length, seed) for seed in range(16)]
    assert set(theirs[0]) == set(ours[0]) - {*point, "replication"}
    for name in theirs[0]:
        a, b = column(ours, name), column(theirs, name)
        assert abs(np.mean(a) - np.mean(b)) < STANDARD_ERRORS * np.hypot(stats.sem(a), stats.sem(b)), name


@pytest.mark.parametrize("load", [0.3, 0.85])
def test_the_fork_and_join_has_its_exact_mean(load):
    times = column(runs_at("fork-join.yaml", load=load), "time")
    assert np.mean(times) == pytest.approx((12 - load) / 8 / (1 - load), abs=STANDARD_ERRORS * stats.sem(times))


def test_the_inventory_s_goal_finds_a_policy_near_the_best():
    demand = np.arange(80)
    chances = stats.poisson.pmf(demand, 20)

    def cost(below, up_to):
        """The position is uniform from s to S, and the level is that less the demand in a lead time."""
        levels = np.arange(below, up_to + 1)[:, None] - demand
        return np.mean(np.maximum(levels, -9 * levels) @ chances) + 50 * 10 / len(levels)
    simsurf("study", EXAMPLES / "inventory.yaml", "--out", "out", "--no-fit", "--threads", 1)
    best = table("out/best.csv")[0]
    truth = cost(int(best["reorder_below"]), int(best["order_up_to"]))
    assert truth == pytest.approx(float(best["cost"]), abs=float(best["cost_upper"]) - float(best["cost_lower"]))
    assert truth < 1.01 * min(itertools.starmap(cost, itertools.product(range(5, 36), range(36, 91))))


def test_the_report_draws_the_network_with_no_box_on_another():
    spec = (EXAMPLES / "ward.yaml").read_text().replace("name: observation", 'name: "<watch>"')
    simsurf("study", write("s.yaml", spec), "--out", "out", "--threads", 1, "--set", "design.points=8",
            "--set", "replications=2", "--set", "metamodels=[polynomial]")
    picture = ElementTree.fromstring(re.search("<svg.*?</svg>", Path("out/report.html").read_text(), re.S)[0])
    texts = {text.text: text for text in picture.findall("{*}text")}
    order = ["patients", "triage", "hold bed", "examination", "lab", "<watch>", "leave"]
    assert sorted(order, key=lambda name: float(texts[name].get("y"))) == order
    assert texts["lab"].get("y") == texts["xray"].get("y")
    # At the centre, triage is M/M/1 with a load of 0.375 and a wait of 3.6.
    figures = list(texts)[list(texts).index("triage") + 1]
    assert [float(number) for number in re.findall(r"[\d.]+", figures)] == pytest.approx([37.5, 3.6], rel=0.06)
    boxes = [[float(box.get(key)) for key in ("x", "y", "width")] for box in picture.findall("{*}rect[@stroke]")]
    assert len(boxes) == 14
    assert all(a[1] != b[1] or a[0] + a[2] < b[0] for a, b in itertools.combinations(sorted(boxes), 2))


@pytest.mark.parametrize("warm_up", ["", "  warmup_time: 50\n"])
def test_a_series_adds_up_from_the_trace(warm_up):
    write("point.csv", "rate\n1\n")
    write("s.yaml", DAY.replace("  stations:", warm_up + "  stations:"))
    simsurf("study", "s.yaml", "--out", "out", "--no-fit")
    run, events = table("out/runs.csv")[0], rows(simsurf("trace", "s.yaml", "--fix=rate=1").stdout)

    def times(event, station):
        found = {int(e["customer"]): float(e["time"]) for e in events if (e["event"], e["station"]) == (event, station)}
        return np.array([found[customer] for customer in sorted(found)])
    came, started, left = times("finish", "delay"), times("start", "desk"), times("finish", "desk")
    assert list(run)[2:4] == ["wait", "queue[0]"] and list(run)[-1] == "done[6]"
    for k, start in enumerate(range(0, 100, 15)):
        end = min(start + 15, 100)
        duty = end - start + max(end - max(start, 40), 0)
        moments = [start, *came[(came > start) & (came < end)]]
        assert [float(run[f"{name}[{k}]"]) for name in ("queue", "most", "busy", "wait", "done")] == pytest.approx([
            np.sum(started.clip(start, end) - came.clip(start, end)) / (end - start),
            max(np.sum((came <= moment) & (started > moment)) for moment in moments),
            np.sum(left.clip(start, end) - started.clip(start, end)) / duty,
            np.mean((started - came)[(came >= start) & (came < end)]),
            np.sum((left >= start) & (left < end)) / (end - start)])


@pytest.mark.parametrize("old, new, message", [
    ("  horizon: 100\n", "", "s.yaml:7: a series runs from time 0 to the 'horizon'"),
    ("horizon: 100", "horizon: 100 * rate", "s.yaml:4: a series needs 'horizon' to be positive, and the same"),
    ("throughput, every: 15", "throughput", "s.yaml:13: the series 'done' needs 'every'"),
    ("throughput, every: 15", "throughput, every: 1e-9", "s.yaml:13: the series 'done' has over 10000 intervals"),
    ("throughput,", "overtime,", "s.yaml:13: a run has one overtime")])
def test_a_series_that_cannot_be_is_refused(old, new, message):
    write("point.csv", "rate\n1\n")
    assert message in simsurf("simulate", write("s.yaml", DAY.replace(old, new)), code=2).stderr


def test_a_run_that_is_cut_off_counts_the_waits_that_are_over():
    """Arrivals at 1, 2, ..., 10 keep one bed for 2: the k-th waits k - 1. By 10.5 four have left, and one is in it."""
    run, = rows(simsurf("simulate", write("s.yaml", """\
simulator:
  type: network
  inputs: {stay: [2, 2.000001]}
  horizon: 10.5
  at_horizon: stop
  pools: {bed: 1}
  classes: {c: {arrivals: {distribution: deterministic, value: 1}, route: [{hold: bed, steps: [{delay: stay}]}]}}
  responses: {bed: {measure: wait, pool: bed}, whole: wait, left: {measure: served, pool: bed}}
design: {type: sobol, points: 1}
replications: 1
""")).stdout)
    assert [float(run[name]) for name in ("bed", "whole", "left")] == pytest.approx([2, 1.5, 4], rel=1e-4)


def test_time_stamps_give_the_rates_by_the_hour():
    counts = {8: 6, 9: 30, 17: 12}
    write("stamps.csv", "time\n" + "".join(f"2024-03-0{day} {hour:02}:{minute:02}\n" for day in (1, 2, 3)
                                           for hour, count in counts.items() for minute in range(count)))
    runs = rows(simsurf("simulate", write("s.yaml", """\
simulator:
  type: network
  inputs: {growth: [2, 2.000001]}
  horizon: 1440
  classes: {c: {arrivals: {file: stamps.csv, every: 60, repeat: 1440, scale: growth}, route: [{delay: 1}]}}
  series: {came: {measure: arrivals, every: 60}}
design: {type: sobol, points: 1}
replications: 200
""")).stdout)
    for hour in range(24):
        mean = 2 * counts.get(hour, 0)
        assert np.mean(column(runs, f"came[{hour}]")) == pytest.approx(mean, abs=STANDARD_ERRORS * (mean / 200) ** 0.5)
