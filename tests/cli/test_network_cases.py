"""Networks whose defaults, or whose features together, could give a confident wrong answer."""
import math
import re

import numpy as np
import pytest
from scipy import stats

from conftest import CASES, column, rows, simsurf, table, write

STANDARD_ERRORS = 4


def case(name, *changes):
    text = (CASES / f"network/{name}.yaml").read_text()
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    return write("s.yaml", text)


def simulate(name, *changes):
    done = simsurf("simulate", case(name, *changes), "--threads", 1)
    return rows(done.stdout), done.stderr


def study(name, *changes):
    done = simsurf("study", case(name, *changes), "--out", "out", "--no-fit", "--threads", 1)
    return table("out/best.csv")[0], done.stderr


def near(runs, name):
    values = column(runs, name)
    return pytest.approx(np.mean(values), abs=STANDARD_ERRORS * stats.sem(values))


def within(best, name):
    """Twice the interval is about four standard errors."""
    return pytest.approx(float(best[name]), abs=float(best[name + "_upper"]) - float(best[name + "_lower"]))


def erlang_loss(servers, load):
    return stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)


def erlang_a_level(agents, rate, service=4, patience=3, limit=1 / 3, longest=60):
    """The share served within the limit, from the chain of a caller's place in the line."""
    present = np.arange(1, agents + longest)
    leaving = np.minimum(present, agents) / service + np.maximum(present - agents, 0) / patience
    law = np.append(1, np.cumprod(rate / leaving))
    moving = agents / service + np.arange(longest) / patience
    moves = np.diag(moving, -1) - np.diag(np.append(0, moving + 1 / patience))
    served = np.linalg.matrix_power(np.eye(longest + 1) + moves * limit / 2 ** 20, 2 ** 20)[1:, 0]
    return (law[:agents].sum() + law[agents:] @ served) / law.sum()


def test_a_week_is_measured_whole():
    def level(agents):
        """Each rate lasts for hundreds of services, so the week is a mixture of two steady states."""
        return (6 * 3 * erlang_a_level(agents, 3) + 5 * erlang_a_level(agents, 5)) / 23
    best, said = study("part-of-a-week", "runs: 300", "runs: 120")
    assert level(19) < 0.9 < level(20) and (best["agents"], best["status"]) == ("20", "met")
    assert level(20) == within(best, "level") and "whole periods" in said
    _, said = study("part-of-a-week", "runs: 300}", "runs: 30}\nrun_length: {length: 10000}")
    assert re.search("'level' is biased .* too high .* remove 'run_length'", said)


def test_a_thousand_beds_are_warmed_up_and_a_short_warm_up_is_named():
    best, _ = study("default-warm-up", "runs: 2000", "runs: 200")
    assert erlang_loss(int(best["beds"]), 1000) == within(best, "lost")
    assert erlang_loss(int(best["beds"]), 1000) <= 0.01 or best["status"] == "too close to call"
    _, said = study("default-warm-up", "runs: 2000", "runs: 200", "  stations:", "  warmup: 1000\n  stations:")
    assert re.search("'lost' is biased .* too low .* set 'warmup' to", said)


def test_a_far_quantile_gets_long_runs_or_a_warning():
    goal = "goal: {maximize: rate, subject_to: [p99 <= 70], runs: 2000}"
    one_point = ("[0.8, 0.97]", "[0.9452, 0.94521]", goal, "design: {type: sobol, points: 1}\nreplications: 40")
    runs, said = simulate("tail-quantile", *one_point)
    assert math.log(94.52) / (1 - 0.9452) == near(runs, "p99") and "bias" not in said
    _, said = simulate("tail-quantile", *one_point, "replications:", "run_length: {length: 10000}\nreplications:")
    assert re.search("'p99' is biased .* too low", said)


def test_a_share_is_of_all_arrivals_unless_days_are_asked_for():
    days, _ = simulate("day-weighted-level", "within: 30", "within: 30, over: days")
    levels, counts = np.array(column(days, "level")), np.array(column(days, "n"))
    pooled, said = simulate("day-weighted-level", "replications: 10000", "replications: 100")
    error = math.hypot(stats.sem(levels), stats.sem(column(pooled, "level")))
    assert np.mean(column(pooled, "level")) == pytest.approx(np.average(levels, weights=counts), abs=3 * error)
    assert levels.mean() > np.mean(column(pooled, "level")) + 3 * error and "over: days" in said


def test_a_till_that_closes_is_better_than_none():
    runs, _ = simulate("closed-lane", "replications: 2000", "replications: 300")
    assert np.mean(column(runs, "wait")) < 0.98 and np.mean(column(runs, "p99")) < 6.7


def test_the_urgent_displace_others_from_a_full_station():
    assert erlang_loss(5, 1) == near(simulate("full-station-never-preempts")[0], "hi_lost")


def test_a_horizon_does_not_hide_an_overload():
    assert "still growing" in simulate("horizon-hides-overload")[1]


def test_a_batch_takes_as_long_as_its_slowest_member():
    assert min(column(simulate("mixed-batch")[0], "quickest_long")) >= 10 - 1e-9


def test_a_server_who_is_off_duty_is_no_spare():
    alone, _ = simulate("off-duty-spares", "{schedule: [[0, 1], [1000000, 3]]}", "1")
    assert column(simulate("off-duty-spares")[0], "wait") == pytest.approx(column(alone, "wait"))


def test_a_station_with_a_pool_has_one_server():
    runs, said = simulate("pool-servers-default")
    assert 4 == near(runs, "wait") and 0.8 == near(runs, "busy") and "servers: unlimited" in said


def test_the_pre_empted_abandon_if_asked_to():
    runs, said = simulate("preempted-never-abandon")
    assert max(column(runs, "longest")) > 2 and "when_preempted: abandon" in said
    runs, said = simulate("preempted-never-abandon", "priority: 1,", "priority: 1, when_preempted: abandon,")
    assert max(column(runs, "longest")) <= 2 + 1e-9 and "warning" not in said


def test_overtime_counts_as_duty():
    assert max(column(simulate("utilisation-over-one")[0], "utilisation")) <= 1
    runs, said = simulate("utilisation-over-one", "  horizon: 2400\n  warmup_time: 240\n", "")
    assert max(column(runs, "utilisation")) <= 1 and "unstable" not in said
