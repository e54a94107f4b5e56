"""`network` as a modeller meets it: traces, data files and warnings."""
from collections import Counter

import numpy as np
import pytest

from conftest import CASES, ROOT, column, rows, simsurf, table, write

BLOCKING = """\
simulator: {type: network, inputs: {r: [0.79, 0.8]}, classes: {c: {arrivals: {rate: r}, route: [a, b]}},
  stations: {a: &quick {service: {rate: 1}}, b: {<<: *quick, buffer: 0, when_full: block}}}
design: {type: lattice, points: 2}
replications: 2
metamodels: [wls]
reference: {replications: 2}
"""


@pytest.mark.parametrize("name", ["one.yaml", "two.yaml"])
def test_a_departure_frees_its_place_before_an_arrival_at_the_same_time(name):
    assert set(column(rows(simsurf("simulate", CASES / "tie-loses-half" / name).stdout), "y")) == {0}


def test_unused_priorities_and_instability_are_reported():
    assert "s.yaml:5: no station uses" in simsurf("simulate", CASES / "priority-ignored/s.yaml").stderr
    for _ in range(2):
        assert "still growing" in simsurf("run", write("s.yaml", BLOCKING), "--out", "out").stderr
    assert "warning" not in simsurf("simulate", "s.yaml", "--set", "simulator.inputs.r=[0.5, 0.6]").stderr
    plain = BLOCKING.replace("buffer: 0, when_full: block", "servers: 1").replace("0.79, 0.8]}",
                                                                                  "0.5, 1.1]}, allow_unstable: true")
    assert "unstable at r = 1.1" in simsurf("simulate", write("s.yaml", plain)).stderr


def test_a_trace_adds_up_to_the_study_s_own_run():
    day = (ROOT / "examples/call-centre/day.yaml").read_text().split("goal:")[0]
    write("d.csv", "morning,peak,afternoon\n4,9,6\n")
    simsurf("study", write("s.yaml", day + "design: {type: file, path: d.csv}\n"), "--out", "out", "--no-fit")
    events = rows(
        simsurf("trace", "s.yaml", "--fix=morning=4", "--fix=peak=9", "--fix=afternoon=6", "--replication", 3).stdout)
    counts, run = Counter(event["event"] for event in events), table("out/runs.csv")[3]
    arrived = {event["customer"]: float(event["time"]) for event in events if event["event"] == "arrive"}
    waits = [float(event["time"]) - arrived[event["customer"]] for event in events if event["event"] == "start"]
    assert counts["arrive"] == counts["leave"] + counts["abandon"] and counts["shift"] == 2
    assert np.mean(waits) == pytest.approx(float(run["asa"]))
    assert counts["abandon"] / counts["arrive"] == pytest.approx(float(run["gone"]))


def test_an_empirical_distribution_is_read_and_watched():
    write(
        "s.yaml",
        "simulator: {type: network, inputs: {r: [0.1, 0.2]}, response: cycle_time, classes: {c: {arrivals: {rate: r}, "
        "route: [a]}},\n"
        "  stations: {a: {servers: unlimited, service: {distribution: empirical, file: t.csv, column: minutes}}}}\n"
        "design: {type: sobol, points: 2}\nreplications: 1\n")
    for longest in (7, 16):
        write("t.csv", f"call,minutes\n1,1\n2,1\n3,{longest}\n")
        simsurf("study", "s.yaml", "--out", "out", "--no-fit")
        assert column(table("out/runs.csv"), "y") == pytest.approx([(2 + longest) / 3] * 2, abs=4 * longest / 2 / 100)
    write("t.csv", "call,minutes\n1,1\n2,-1\n")
    assert "t.csv:3" in simsurf("study", "s.yaml", code=2).stderr


def test_a_warm_up_from_pilot_runs_grows_with_the_load():
    def warm_up(load):
        spec = BLOCKING.replace("buffer: 0, when_full: block",
                                "servers: 9").replace("0.79, 0.8]}", f"0.1, {load}]}}, warmup: auto")
        return int(simsurf("simulate", write("s.yaml", spec)).stderr.split("a warm-up of ")[1].split()[0])

    # The queue forgets its start after about 1 / (1 - sqrt(load))^2 arrivals.
    assert warm_up(0.5) < 1 / (1 - 0.98 ** 0.5) ** 2 / 4 < warm_up(0.98)
