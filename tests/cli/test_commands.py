"""The command-line contract."""
import json
import os
import pty
import re
import subprocess
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from conftest import ROOT, SIMSURF, SMALL, column, fit, outside_data, rows, save, simsurf, table, write


def test_every_command_has_help_and_every_name_a_description():
    commands = re.findall(r"^  (\w+) ", simsurf("--help").stdout, re.M)
    assert {"run", "simulate", "design", "fit", "predict", "validate", "merge", "report"} <= set(commands)
    for command in commands:
        assert simsurf(command, "--help").stdout.startswith(f"Usage: simsurf {command}")
    for name in re.findall(r"^  (\S+)  ", simsurf("list").stdout, re.M):
        assert simsurf("describe", name).stdout.startswith(name)


@pytest.mark.parametrize("words, message", [
    ("rnu", "did you mean 'run'"), ("run", "too few"), ("run nothing.yaml", "no file"),
    ("run mg1-demo --thread 2", "did you mean '--threads'"), ("run mg1-demo --threads 0", "from 1"),
    ("run mg1-demo --shard 0/2", "I/N"), ("run mg1-demo --memory 8", "unit"), ("run mg1-demo --set seed", "KEY=VALUE"),
    ("design sobol --points 4", "--dimension"), ("design lhs --dimension 9999 --points 1e9", "memory"),
    ("describe mlss", "did you mean 'mls'"), ("fit x.csv --model mls --out .", "--out"), ("report .", "no store"),
])
def test_bad_usage_exits_2_and_writes_nothing(words, message):
    assert message in simsurf(*words.split(), code=2).stderr
    assert not os.listdir()


def test_results_depend_on_neither_threads_nor_how_the_spec_was_saved():
    spec = SMALL.replace("[mls, wls]", "[mls, wls, kriging, additive, cart]").replace("120", "1.2e2")
    for threads, encoding in [(1, "utf-8"), (2, "utf-8-sig"), (7, "utf-16")]:
        Path("s.yaml").write_bytes(spec.replace("\n", "\r\n" if threads > 1 else "\n").encode(encoding))
        simsurf("run", "s.yaml", "--out", threads, "--threads", threads)
    assert len({Path(f"{threads}/results.csv").read_bytes() for threads in (1, 2, 7)}) == 1
    assert Path("1/results.csv").read_text().startswith(
        "run_length.rsd,metamodel,status,rmse,rermse,rsd_nominal,rsd_achieved,relative_difference,"
        "relative_difference_se,relative_difference_achieved,published,")
    simsurf("run", "1/resolved-spec.yaml", "--out", "again")
    assert table("again/results.csv") == table("1/results.csv")


def test_a_terminal_gets_a_bar_with_time_left():
    leader, follower = pty.openpty()
    subprocess.run([SIMSURF, "run", "mg1-demo", "--set", "macro_replications=8"], stderr=follower,
                   stdout=subprocess.DEVNULL, check=True)
    assert re.search(r"\r\[#+ *\] +\d+%.* left", os.read(leader, 1 << 16).decode())


def test_simulate_feeds_fit_and_predict_matches_columns_by_name():
    runs = simsurf("simulate", write("s.yaml", SMALL)).stdout
    assert runs.startswith("x1,x2,rho,replication,y\n") and runs.count("\n") == 2401
    summary = simsurf("fit", "-", "--model", "additive", "--out", "m", input=runs).stdout
    assert "x1, x2, rho" in summary and "2400 (20 at each point)" in summary
    done = simsurf("predict", "m", "-", input="note;RHO ;x2;x1\nfirst;0,85;7,5;7,5\nsecond;0,99;7,5;7,5\n")
    assert done.stdout.startswith("x1,x2,rho,prediction,sd,noise_sd,lower_95,upper_95\n")
    assert column(rows(done.stdout), "prediction")[0] == pytest.approx(0.85 / 0.15 * 1.04 / 1.2, rel=0.05)
    assert "extrapolation at 1 point" in done.stderr and "line 3" in done.stderr
    assert "no column 'rho'" in simsurf("predict", "m", "-", input="x1,x2\n6,6\n", code=2).stderr
    best = rows(simsurf("optimize", "m").stdout)[0]
    assert float(best["rho"]) < 0.81 and float(best["x1"]) < 5.5
    assert float(rows(simsurf("optimize", "m", "--maximize").stdout)[0]["rho"]) > 0.94
    assert column(rows(simsurf("sensitivity", "m").stdout), "first_order")[2] > 0.9
    write("next.csv", simsurf("suggest", "m", "--points", 5).stdout)
    more = simsurf("simulate", "s.yaml", "--set", "design={type: file, path: next.csv}").stdout
    assert column(rows(more), "rho")[::20] == column(table("next.csv"), "rho")


def test_fit_does_not_overwrite_its_data():
    assert "overwrite" in simsurf("fit", write("d.csv", "x,y\n1,2\n"), "--out", "d.csv", code=2).stderr


def test_regimes_gradients_and_statistics_pass_through_csv():
    runs = write("p.csv", simsurf("simulate", "santos2016-painting").stdout)
    assert Path(runs).read_text().startswith("interarrival,replication,regime,share,y\n")
    simsurf("run", "santos2016-painting", "--out", "out")
    direct = {row["parameter"]: row for row in table("out/parameters.csv") if row["metamodel"] == "mwlsq"}
    assert float(fit(runs, "switching")["SSE"]["estimate"]) == pytest.approx(float(direct["SSE"]["estimate"]))
    for spec, model in [("gradients", "{type: kriging, gradients: true}"), ("likelihood-ratio", "likelihood-ratio")]:
        fit(write("g.csv", simsurf("simulate", f"glynn2012-{spec}").stdout), model)
        predicted = rows(simsurf("predict", "m", "-", input="arrival_rate,service_rate\n0.75,1.5\n").stdout)
        assert 0.3 < column(predicted, "prediction")[0] < 0.8


@pytest.mark.parametrize("name, degree, digits", [("Longley", 1, 9), ("Norris", 1, 9), ("Pontius", 2, 9),
                                                  ("Filip", 10, 7)])
def test_polynomial_matches_nist(name, degree, digits):
    lines = outside_data(f"nist/{name}.dat").read_text().splitlines()
    certified = [line.split()[1:] for line in lines[30:60] if re.match(r"\s*B\d", line)]
    data = np.loadtxt(lines[60:])
    found = fit(save("d.csv", ["y"] + [f"x{j}" for j in range(1, data.shape[1])], data), "polynomial",
                "--response", "y", "--option", f"degree={degree}")
    measured = [[row["estimate"], row["standard_error"]] for row in found.values()][:len(certified)]
    np.testing.assert_allclose(np.array(measured, float), np.array(certified, float), rtol=10.0 ** -digits)


def test_kriging_beats_the_mark_on_the_inventory_data():
    ranking = rows(simsurf("validate", outside_data("ato-train.csv"), "--model", "mls", "--model", "kriging").stdout)
    assert [row["metamodel"] for row in ranking] == ["kriging", "mls"]
    assert float(ranking[0]["rmse"]) < 0.114 and float(ranking[0]["score"]) > 3.39


def test_lp_reads_a_netlib_program():
    spec = {"simulator": {"type": "lp", "path": str(outside_data("etamacro.mps")), "spread": 1e-9, "slacks": True,
                          "relative_noise": 0}, "design": {"type": "sparse-grid", "level": 1}, "replications": 1}
    run = rows(simsurf("simulate", write("s.yaml", json.dumps(spec))).stdout)[0]
    assert len(run) == 816 + 2
    assert float(run["y"]) == pytest.approx(-755.71523, abs=1e-3)  # Netlib's optimum


def test_the_schema_accepts_our_specs_and_rejects_a_typo():
    validator = jsonschema.Draft7Validator(json.loads(simsurf("schema").stdout))
    validator.check_schema(validator.schema)
    simsurf("init", "starter.yaml")
    assert "exists" in simsurf("init", "starter.yaml", code=2).stderr
    for spec in [Path("starter.yaml"), *ROOT.glob("experiments/specs/*.yaml"), *ROOT.glob("examples/[pc]*/*.yaml")]:
        validator.validate(yaml.safe_load(spec.read_text()))
    assert not validator.is_valid({"metamodels": [{"type": "mls", "stepwize": True}]})


@pytest.mark.parametrize("typed, expected", [("sen", "sensitivity"), ("run --dry", "--dry-run"),
                                             ("fit d.csv --model sparse", "sparse-kriging"), ("run mg1", "mg1-demo")])
def test_bash_completes(typed, expected):
    script = simsurf("completion").stdout + f"COMP_WORDS=(simsurf {typed}); COMP_CWORD={len(typed.split())}\n"
    assert subprocess.check_output(["bash"], input=script + "_simsurf; echo ${COMPREPLY[*]}", text=True) == (
        expected + "\n")
