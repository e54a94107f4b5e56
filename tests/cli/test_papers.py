"""The papers' results, from the bundled specs."""
import json
import re
import shutil

import pytest

from conftest import column, simsurf, table, write


def run(spec, *settings, file="results.csv"):
    simsurf("run", spec, "--out", "out", *[word for setting in settings for word in ("--set", setting)])
    return table(f"out/{file}")


def test_mls_matches_table_one():
    results = run("salemi2016-table1", "noise=gaussian", "metamodels=[mls]", "macro_replications=2")
    worse = [float(row["relative_difference"]) - float(row["published"]) for row in results]
    assert len(worse) == 9 and sum(worse) / 9 <= 5 and max(worse) <= 12


def test_a_table_ends_with_its_count_against_the_paper():
    def last_lines(*settings):
        settings += ("simulator.dimension=5", "metamodels=[mls, cart, rodeo, wls, nearest]")
        flags = [word for setting in settings for word in ("--set", setting)]
        return " ".join(simsurf("run", "salemi2016-table1-quick", "--out", "out", *flags).stdout.split())

    printed = last_lines("macro_replications=3")
    gaps = [min(float(row["relative_difference"]), 0) if row["published"] == ">0"
            else float(row["relative_difference"]) - float(row["published"])
            for row in table("out/results.csv") if row["published"]]
    better, worse = sum(gap < -15 for gap in gaps), sum(gap > 15 for gap in gaps)
    count = re.search(r"3 cells have no published.* (\d+) cells agree to within 15 points, (\d+) \w+ better, and (\d+)",
                      printed)
    assert [int(number) for number in count.groups()] == [12 - better - worse, better, worse] and better and worse
    assert last_lines("macro_replications=1").endswith("could change the verdict on 12 of them.")


def test_summaries_by_one_of_jackson_s_methods_serve_the_other():
    small = ["simulator.dimension=5", "design.points=40", "run_length.rsd=0.25", "macro_replications=1"]
    events = run("salemi2016-table2", *small, "metamodels=[wls]", "simulator.method=events")
    again = run("salemi2016-table2", *small, "metamodels=[wls, nearest]")
    assert column(again, "rsd_achieved") == column(events, "rsd_achieved") * 2
    shutil.rmtree("out")
    assert column(run("salemi2016-table2", *small, "metamodels=[wls]"), "rmse") != column(events, "rmse")


def test_sparse_kriging_beats_dense_on_an_oscillating_function():
    def error(design, metamodel):
        spec = {"simulator": {"type": "rastrigin", "dimension": 3}, "design": {"type": design, "points": 800},
                "replications": 3, "metamodels": [metamodel]}
        return column(run(write("s.yaml", json.dumps(spec))), "rmse")[0]

    assert error("random-sparse-grid", "sparse-kriging") < error("lhs", {"type": "kriging", "starts": 1}) / 2


def test_wls_matches_the_2012_paper_and_pilot_derivatives_close_the_gap():
    results = run("mg1-demo", "noise=gaussian", "macro_replications=20",
                  "metamodels=[wls, mls, mls-deriv, {type: mls, derivatives: pilot, label: pilot}, additive]")
    wls, local, exact, pilot, additive = (column(results[k::5], "relative_difference") for k in range(5))
    assert wls == pytest.approx([76, -11, -62], abs=8)
    assert sum(local) - sum(pilot) >= (sum(local) - sum(exact)) * 2 / 3
    assert max(additive) < -80


def test_painting_is_within_eight_percent_of_table_five():
    coefficients = [row for row in run("santos2016-painting", file="parameters.csv") if "regime" in row["parameter"]]
    assert len(coefficients) == 24
    assert column(coefficients, "estimate") == pytest.approx(column(coefficients, "published"), rel=0.08)


def test_common_random_numbers_have_slopes_two_one_and_zero():
    slopes = run("glynn2012-common-random-numbers", file="slopes.csv")
    assert column(slopes, "slope") == pytest.approx([2, 0, 1, 0], abs=0.1)


def test_the_best_sampled_point_converges_at_the_budget_rate():
    slopes = run("glynn2012-budget", "macro_replications=60", "simulator.dimension=2", file="slopes.csv")
    assert float(slopes[0]["slope"]) == pytest.approx(-1 / 3, abs=0.08)


def test_gradients_lower_the_error():
    errors = column(run("glynn2012-gradients", "macro_replications=15"), "rmse")
    assert all(sloped < plain for plain, sloped in zip(errors[::2], errors[1::2]))


def test_the_likelihood_ratio_blows_up_with_distance_and_length():
    errors = column(run("glynn2012-likelihood-ratio", "macro_replications=8"), "rermse")
    assert errors[11] > 5 * errors[3] and errors[11] > 5 * errors[8]


@pytest.mark.parametrize("spec, smaller", [
    ("zhang2020-griewank", "design.points=300"), ("zhang2020-assortment", "design.points=300"),
    ("zhang2020-lp", "design.points=60"), ("glynn2012-convex", "seed=1"), ("glynn2012-least-squares", "seed=1"),
    ("glynn2012-orthogonal", "design.points=1000"), ("santos2016-table1", "seed=1"),
])
def test_the_other_specs_run(spec, smaller):
    assert {row["status"] for row in run(spec, smaller, "macro_replications=1", "prediction.points=20")} == {"ok"}
