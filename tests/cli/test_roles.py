"""Which columns are inputs: certain, or a guess that says so."""
import io
import itertools
import json
import os
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from conftest import CASES, SIMSURF, column, rows, save, simsurf, write

FLAT = ["--model", "{type: polynomial, degree: 0}", "--threads", 1]
LINEAR = ["--model", "{type: polynomial, degree: 1}", "--threads", 1]
GUESS = "warning: the roles of the columns are a guess"
GRID = [(a, b) for a in (1, 2, 3, 4) for b in (10, 20, 30)]


def roles(*words):
    """The inputs, the response, and whether those are certain."""
    found = json.loads(simsurf("fit", *words, *FLAT, "--json").stdout)
    return found["fits"][0]["inputs"], found["fits"][0]["response"], found["roles_certain"]


def slopes(*words):
    found = json.loads(simsurf("fit", *words, *LINEAR, "--json").stdout)["fits"][0]
    return [row["estimate"] for row in found["parameters"][:1 + len(found["inputs"])]]


def table_file(records, name="d.csv", separator=","):
    return write(name, "".join(separator.join(map(str, record)) + "\n" for record in records))


def hypercube(chance, n, d):
    return (np.argsort(chance.random((n, d)), axis=0) + chance.random((n, d))) / n


def follow(command):
    path = f"{Path(SIMSURF).parent}:{os.environ['PATH']}"
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, env={**os.environ, "PATH": path})
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("case, flags, inputs, response", [
    ("currency-response", [], ["site", "budget", "arrival rate"], "cost"),
    ("total-row", [], ["site", "budget", "arrival rate"], "cost"),
    ("minitab-point-type", [], ["Temp", "Time", "Pressure"], "Yield"),
    ("na-in-another-output", ["--response", "wait"], ["load", "nurses"], "wait"),
    ("netlogo-ticks", [], ["density"], "ticks"), ("omnet-runattrs", [], ["users"], "delay"),
    ("optuna-trials", [], ["params_a", "params_b"], "value"),
    ("replications-across", [], ["Nurses", "Beds"], "response")])
def test_a_layout_or_a_design_makes_the_roles_certain(case, flags, inputs, response):
    assert roles(CASES / f"files/{case}.csv", *flags) == (inputs, response, True)


def test_a_guess_is_told_first_and_remembered():
    data = CASES / "files/outputs-as-inputs.csv"
    said = simsurf("fit", data, *LINEAR, "--out", "m").stderr
    assert said.startswith(GUESS) and "'peak'" in said and "--inputs width,gap --response average" in said
    for command in ("sensitivity", "optimize", "report"):
        assert simsurf(command, "m", "--threads", 1).stderr.startswith(GUESS)
    assert Path("report.html").read_text().count("roles of the columns are a guess") == 1
    assert "guess" not in simsurf("fit", data, *LINEAR, "--inputs", "width,gap", "--out", "m").stderr
    assert "guess" not in simsurf("optimize", "m").stderr


def test_the_printed_commands_run_whatever_the_names():
    chance = np.random.default_rng(1)
    x = chance.random((80, 2))
    names = ["-it's $(touch made)", "b, `c`", "near b", "y"]
    values = np.c_[x, x[:, 1] + chance.normal(0, 0.01, 80), x[:, 0] + chance.normal(0, 0.1, 80)]
    table_file([[f'"{name}"' for name in names], *values], "my runs.csv")
    commands = json.loads(simsurf("fit", "my runs.csv", *FLAT, "--json").stdout)["commands"]
    found = [follow(command) for command in commands]
    assert sorted(one["fits"][0]["inputs"] for one in found) == [names[:2], names[:3]]
    assert all(one["roles_certain"] for one in found) and not Path("made").exists()


DESIGNS = {
    "hypercube": lambda chance: hypercube(chance, 40, 3),
    "small hypercube": lambda chance: hypercube(chance, 16, 3),
    "factorial": lambda chance: chance.permutation(list(itertools.product([1, 2], [5, 6, 7], [0.1, 0.3]))),
    "replicated": lambda chance: np.repeat(hypercube(chance, 12, 3), 3, axis=0)}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("seed", range(3))
def test_a_design_raises_no_doubt_and_no_output_passes_unmentioned(design, seed):
    chance = np.random.default_rng(seed)
    x = DESIGNS[design](chance)
    y = np.exp((x / x.std(axis=0)) @ chance.normal(0, 0.3, (3, 2)) + chance.normal(0, 0.3, (len(x), 1)))
    assert roles(save("d.csv", [*"abc", "u"], np.c_[x, y[:, 0]])) == ([*"abc"], "u", True)
    for names, values in [([*"abcuv"], np.c_[x, y]), ([*"uabc"], np.c_[y[:, 0], x])]:
        inputs, _, certain = roles(save("d.csv", names, values))
        assert inputs == [*"abc"] or not certain


def test_a_study_s_runs_raise_no_doubt():
    assert roles(CASES / "search-runs/d.csv") == (["nurses", "doctors", "triage"], "p90", True)


def test_a_factor_is_never_fitted():
    runs = [[(7 * a + 3 * b + 5 * r * r) % 23 + a / 7, a, b] for a, b in GRID for r in range(2)]
    assert roles(table_file([["u", "a", "b"], *runs])) == (["a", "b"], "u", True)
    axial = [sign * 1.68 * row for row in np.eye(3) for sign in (-1, 1)]
    composite = [[*"abc"], *itertools.product([-1, 1], repeat=3), *axial, *[[0, 0, 0]] * 4]
    for design in ([["a", "b"], *GRID], composite):
        assert "no results" in simsurf("fit", table_file(design), code=2).stderr


def test_settings_among_the_outputs_and_outputs_with_few_values():
    chance = np.random.default_rng(1)
    runs = [[a, b, a * b + chance.normal(), k // 4] for k, (a, b) in enumerate(GRID)]
    assert roles(table_file([["a", "b", "u", "machine"], *runs])) == (["a", "b"], "u", False)
    runs = [[a, b, a * a, a + b + chance.normal()] for a, b in GRID]
    assert roles(table_file([["a", "b", "u", "v"], *runs]))[:2] == (["a", "b"], "v")


def test_trial_tables():
    x = hypercube(np.random.default_rng(1), 20, 2)
    trials = [[k, f"{k}_0", "COMPLETED", "Sobol", a + 2 * b, a * b, a, b] for k, (a, b) in enumerate(x)]
    trials[3][2:6] = ["FAILED", "Sobol", "", ""]
    names = ["trial_index", "arm_name", "trial_status", "generation_method", "drag", "lift", "a", "b"]
    assert roles(table_file([names, *trials])) == (["a", "b"], "drag", True)
    trials = [[k, a + 2 * b, a, b, "COMPLETE"] for k, (a, b) in enumerate(x)] + [[20, 99, 0.5, 0.5, "PRUNED"]]
    assert slopes(table_file([["number", "value", "params_a", "params_b", "state"], *trials])) \
        == pytest.approx([0, 1, 2], abs=1e-9)


def test_jmp_s_pattern_counts_the_factors():
    runs = [["".join("−+"[v] for v in x), *x, x[0] * x[1], sum(x) + k / 9]
            for k, x in enumerate(itertools.product([0, 1], repeat=3))]
    assert roles(table_file([["Pattern", *"abc", "broke", "Y"], *runs])) == ([*"abc"], "Y", True)


def ema_archive(members):
    with tarfile.open("r.tar.gz", "w:gz") as archive:
        for name, text in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return "r.tar.gz"


def test_ema_workbench_s_archive():
    members = {"experiments.csv": "a,b,scenario,policy,model\n"
               + "".join(f"{a},{b},{k},p{b},lake\n" for k, (a, b) in enumerate(GRID)),
               "coût.cls": "".join(f"{a + 2 * b}\n" for a, b in GRID),
               "level.csv": "0,1\n" + "".join(f"0,{3 * a - b}\n" for a, b in GRID), "metadata.json": "{}"}
    assert roles(ema_archive(members)) == (["a", "b"], "level", True)
    assert slopes("r.tar.gz") == pytest.approx([0, 3, -1], abs=1e-9)
    assert slopes("r.tar.gz", "--response", "coût") == pytest.approx([0, 1, 2], abs=1e-9)
    Path("cut.tar.gz").write_bytes(Path("r.tar.gz").read_bytes()[:-150])
    assert "cut-off" in simsurf("fit", "cut.tar.gz", code=2).stderr
    assert "12 experiments and 1 row" in simsurf("fit", ema_archive(members | {"x.cls": "1\n"}), code=2).stderr


def test_omnet_s_export_with_a_column_for_each_scalar():
    runs = [[f"A-{k}-20250101-10:00:00-1", f"{a}ms", b, 0, "Net.sink", k, a + 2 * b] for k, (a, b) in enumerate(GRID)]
    assert slopes(table_file([["run", "a", "b", "repetition", "Module", "sent", "delay"], *runs])) \
        == pytest.approx([0, 1, 2], abs=1e-9)


@pytest.mark.parametrize("design_first", [True, False])
def test_two_files_are_joined(design_first):
    design = table_file([["key", "a", "b"], *([f"k{k}", *x] for k, x in enumerate(GRID))], "x.csv")
    results = [[f"k{k}", a + 2 * b + e] for k, (a, b) in enumerate(GRID) for e in (-0.1, 0.1)]
    table_file([["key", "y"], *results[::-1], ["other", 5]], "y.csv")
    first, second = (design, "y.csv") if design_first else ("y.csv", design)
    assert slopes(first, "--join", second, "--on", "key") == pytest.approx([0, 1, 2], abs=1e-9)
    assert "--on" in simsurf("fit", first, "--join", second, code=2).stderr
    assert "--join" in simsurf("fit", first, second, code=2).stderr


def test_replications_across_columns():
    runs = [[a, b, *(a + 2 * b + e * (-1) ** a for e in (-0.1, 0, 0.1))] for a, b in GRID]
    found = json.loads(simsurf("fit", table_file([["a", "b", "y1", "y2", "y3"], *runs]), *FLAT, "--json").stdout)
    fit = follow(found["commands"][1])["fits"][0]
    assert (fit["response"], fit["points"], fit["runs"]) == ("y", 12, 36)
    assert slopes("d.csv", "--replications-across", "y?") == pytest.approx([0, 1, 2], abs=1e-9)
    assert "matches 0 columns" in simsurf("fit", "d.csv", "--replications-across", "z*", code=2).stderr


@pytest.mark.parametrize("names, flags", [(["metric", "value"], []), (["what", "x"], ["--long", "what,x"])])
def test_a_long_table(names, flags):
    runs = [[a, b, *entry] for a, b in GRID for e in (-0.1, 0.1)
            for entry in (["wait", a + 2 * b + e, "min"], ["cost", 5 * a + e, "EUR"])]
    data = table_file([["a", "b", *names, "unit"], *runs])
    assert slopes(data, *flags, "--response", "wait") == pytest.approx([0, 1, 2], abs=1e-9)
    assert slopes(data, *flags) == pytest.approx([0, 5, 0], abs=1e-9)


def test_dropped_rows_take_their_faults_and_levels_with_them():
    runs = [["ok", a, b, a + 2 * b] for a, b in GRID] + [["failed", 1, 10, "crash"], ["ok", "", 10, 0]]
    data = table_file([["status", "a", "b", "y"], *runs])
    assert "--drop 'missing(`a`)'" in simsurf("fit", data, "--drop", "status == 'failed'", code=2).stderr
    assert slopes(data, "--drop", "status == 'failed' or missing(`a`)", "--ignore", "status") \
        == pytest.approx([0, 1, 2], abs=1e-9)
    assert "every row" in simsurf("fit", data, "--drop", "b > 0", code=2).stderr


def test_the_time_column_is_recognised_or_asked_for():
    steps = [[t, a + (t >= 600) * a + r, r, a] for a in range(4, 9) for r in range(3) for t in range(0, 1200, 120)]
    data = table_file([["simulation_time", "queue", "run", "staff"], *steps])
    assert slopes(data, "--response", "queue", "--warm-up", 600) == pytest.approx([1, 2])
    assert "--time simulation_time" in simsurf("fit", data, *FLAT).stderr
    data = table_file([["zeit", "queue", "run", "staff"], *steps])
    assert "--time COLUMN" in simsurf("fit", data, "--warm-up", 600, code=2).stderr
    assert slopes(data, "--time", "zeit", "--warm-up", 600) == pytest.approx([1, 2])


@pytest.mark.parametrize("separator, spell, scale", [
    (",", lambda y: f'"${1000 * y:,.2f}"', 1000), (",", lambda y: f"(${y}.00)", -1),
    (";", lambda y: f"{y},00 €", 1), (",", lambda y: f"{y}%", 0.01), (" ", lambda y: f"{y / 100:.3f}D+02", 1),
    (",", lambda y: f"0:{y // 60:02}:{y % 60:02}", 1), (",", lambda y: f"{y} days 00:00:00.0", 86400)])
def test_amounts_are_numbers(separator, spell, scale):
    data = table_file([["a", "b", "y"], *([a, b, spell(a + 2 * b)] for a, b in GRID)], separator=separator)
    assert np.array(slopes(data)) / scale == pytest.approx([0, 1, 2], abs=1e-9)


def test_a_column_may_not_mix_units_and_a_clock_is_no_duration():
    assert "d.csv:3" in simsurf("fit", write("d.csv", "a,y\n1,5%\n2,6\n3,7%\n"), code=2).stderr
    runs = [[a, b, a + 2 * b, f"10:{k:02}:00"] for k, (a, b) in enumerate(GRID)]
    assert roles(table_file([["a", "b", "y", "written"], *runs])) == (["a", "b"], "y", True)


@pytest.mark.parametrize("shown", ["[h]:mm:ss", "d.hh:mm:ss"])
def test_a_workbook_s_durations_are_days(shown):
    book = openpyxl.Workbook()
    book.active.append(["a", "b", "wait"])
    for k, (a, b) in enumerate(GRID):
        book.active.append([a, b, a / 2 + b / 4])
        book.active.cell(k + 2, 3).number_format = shown
    book.save("d.xlsx")
    assert slopes("d.xlsx") == pytest.approx([0, 0.5, 0.25], abs=1e-9)


def test_faults_in_unused_columns_refuse_nothing():
    runs = [[a, b, "#REF!" if a == 2 else a * b / 7, 0, 1, a + 2 * b] for a, b in GRID]
    data = table_file([["a", "b", "other", "twin", "twin", "y"], *runs])
    assert slopes(data) == slopes(data, "--inputs", "a,b") == pytest.approx([0, 1, 2], abs=1e-9)
    assert "both named" in simsurf("fit", data, "--inputs", "a,twin", code=2).stderr


@pytest.mark.parametrize("text, code", [
    ("Notes\nWe ran it, twice, on Monday.\nIt took 1,5 hours, or so.\n", 2), ("name;town\nAl;Rome\nBo;Pisa\n", 2),
    ("a,b,y\n1,2,3.1\n1,2,3.3\n1,2,2.9\n", 0),
    ("time,sick,well\n" + "".join(f"{t / 2},{t * t},{900 - t * t}\n" for t in range(30)), 0)])
def test_a_file_with_no_experiment_is_told_so(text, code):
    said = simsurf("fit", write("d.csv", text), *FLAT, code=code).stderr
    assert "no experiment" in said and "decimal" not in said


def test_the_verdict_agrees_with_the_effects():
    x = np.repeat(list(itertools.product([-1, 1], repeat=4)), 3, axis=0)
    y = x[:, 0] + 3 * x.prod(axis=1) + np.random.default_rng(1).normal(0, 0.1, len(x))
    found = json.loads(simsurf("fit", save("d.csv", [*"abcdy"], np.c_[x, y]), *FLAT, "--json").stdout)["fits"][0]
    said = " ".join(found["warnings"])
    assert found["effects"][0]["lower_95"] > 0 and "clear effect of a" in said and "explains nothing" not in said


def test_fit_needs_no_model_file():
    done = simsurf("fit", table_file([["a", "b", "y"], *([a, b, a * b] for a, b in GRID)]), *LINEAR)
    assert done.stdout.startswith("The fit of y") and "--out" in done.stderr and os.listdir() == ["d.csv"]


def test_predict_reads_amounts_as_fit_does():
    simsurf("fit", table_file([["a", "b", "y"], *([f"${a}", f"{b}%", a + b] for a, b in GRID)]), *LINEAR, "--out", "m")
    found = rows(simsurf("predict", "m", write("q.csv", "a,b\n$2,15%\n2,0.15\n")).stdout)
    assert column(found, "prediction") == pytest.approx([17, 17])
