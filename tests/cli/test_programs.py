"""Users' programs as simulators: never a stale or a shifted result."""
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from conftest import (ROOT, SIMSURF, SMALL, calls, column, finish, on_two_ranks, python_model, rows, simsurf, start,
                      table, wait_until, write)

TINY = """\
simulator: {%s, inputs: {x: [0, 1]}}
design: {type: sobol, points: 5}
replications: 2
prediction: {points: 2}
reference: {replications: 2}
metamodels: [{type: polynomial, degree: 0}]
"""
SHELL = '#!/bin/sh\nwhile read l; do echo "{\\"y\\": %s}"; done\n'
PYTHON = '#!/usr/bin/env python3\nimport sys\n%s\nfor l in sys.stdin: print(\'{"y": %%s}\' %% Y, flush=True)\n'


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(write(name, text)).chmod(0o755)


def level(*flags):
    simsurf("run", "model/s.yaml", "--out", "out", *flags)
    return float(table("out/parameters.csv")[0]["estimate"])


@pytest.mark.parametrize("settings, fixed, edited, text", [
    ("command: [mymodel]", {}, "bin/mymodel", SHELL),
    ("command: [./m]", {"model/m": PYTHON % "from helper import Y"}, "model/helper.py", "Y = %s"),
    ("command: [python3, -m, pkg.sim]", {}, "model/pkg/sim.py", PYTHON.replace("%%", "%%%%") % "Y = %s"),
    ("command: [sh, run.sh]", {"model/run.sh": "exec ./inner"}, "model/inner", SHELL),
    ("command: [./m]", {"model/m": SHELL % "$(cat data/p.txt)"}, "model/data/p.txt", "%s"),
    ("command: [./m], depends: [../data]", {"model/m": SHELL % "$(cat ../data/link/p.txt)"}, "real/p.txt", "%s"),
])
def test_an_edit_is_noticed_and_the_old_runs_are_kept(settings, fixed, edited, text, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    put("model/s.yaml", TINY % f"type: command, {settings}")
    Path("data").mkdir()
    Path("data/link").symlink_to("../real")
    for name, content in fixed.items():
        put(name, content)
    for value in (1, 100):
        put(edited, text % value)
        assert level() == pytest.approx(value)
    put(edited, text % 1)
    assert "Simulated 0 " in simsurf("run", "model/s.yaml", "--out", "out").stderr


def test_files_that_swap_places_are_a_change():
    put("model/s.yaml", TINY % "type: command, command: [./m]")
    for name, text in {"m": SHELL % "$(cat a/p.txt)", "a/p.txt": "1", "b/p.txt": "100"}.items():
        put(f"model/{name}", text)
    assert level() == pytest.approx(1)
    for old, new in ["at", "ba", "tb"]:
        Path("model", old).rename(Path("model", new))
    assert level() == pytest.approx(100)


def test_a_harmless_edit_can_be_accepted():
    write("model/s.yaml", TINY % python_model('answer = {"y": 1}'))
    simsurf("study", "model/s.yaml", "--out", "out")
    python_model('answer = {"y": 1}  # a comment')
    calls()
    assert "m.py changed" in simsurf("study", "model/s.yaml", "--out", "out", "--accept-changes").stderr and not calls()


def test_runs_made_during_an_edit_are_never_served():
    spec = TINY.replace("points: 5", "points: 15") + "sweep: [{simulator.inputs.x: [[0, 1], [0, 2]]}]\n"
    write("model/s.yaml", spec % python_model('time.sleep(0.02); answer = {"y": 1}'))
    run = start("run", "model/s.yaml", "--out", "out", "--threads", 1)
    wait_until(lambda: Path("calls.txt").exists() and Path("calls.txt").read_text().count("\n") > 10)
    python_model('time.sleep(0.02); answer = {"y": 100}')
    assert "m.py" in run.communicate(timeout=60)[1]
    python_model('time.sleep(0.02); answer = {"y": 1}')
    level()
    assert [float(row["estimate"]) for row in table("out/parameters.csv")
            if row["parameter"] == "intercept"] == pytest.approx([1, 1])


@pytest.mark.parametrize("when", ["x['x'] < 0.1", "x['x'] > 0.6"])
def test_a_stray_line_never_shifts_the_answers(when):
    body = f'{when} and print(json.dumps({{"y": -1}}), flush=True); time.sleep(0.02); answer = {{"y": x["x"]}}'
    write("model/s.yaml", (TINY % python_model(body)).replace("sobol", "lattice"))
    done = subprocess.run([SIMSURF, "simulate", "model/s.yaml", "--threads", "1"], capture_output=True, text=True)
    assert all(row["x"] == row["y"] for row in rows(done.stdout))
    assert "more than one line" in done.stderr


@pytest.mark.parametrize("program", [
    'for line in open("/dev/stdin"): print(\'{"y": 1}\', flush=True)', 'input(); print(\'{"y": 1}\')'])
def test_real_pipes_and_a_model_that_answers_once(program):
    put("model/m.py", program)
    put("model/s.yaml", TINY % "type: command, command: [python3, m.py]")
    assert column(rows(simsurf("simulate", "model/s.yaml").stdout), "y") == [1] * 10


def test_a_silent_model_gets_a_hint_within_seconds(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    put("model/m.py", "import sys\nsys.stdin.read()")
    put("model/s.yaml", TINY % "type: command, command: [python3, m.py]")
    run, began = start("simulate", "model/s.yaml", "--quiet"), time.monotonic()
    hint = run.stderr.readline()
    run.kill()
    run.communicate()
    assert "flush" in hint and time.monotonic() - began < 20


def test_one_failed_run_costs_only_itself():
    write("model/s.yaml",
          TINY % python_model('answer = {"y": math.nan if request["replication"] and x["x"] == 0.5 else 1}'))
    done = simsurf("simulate", "model/s.yaml")
    assert len(rows(done.stdout)) == 9 and "1 of 10 runs failed" in done.stderr


def test_a_value_stays_one_argument():
    odd = 'a b; $(x) "q"'
    put("model/m.py", f"import sys\nprint(float(sys.argv[1:] == [{odd!r}, '--at', '7']))")
    spec = {"simulator": {"type": "executable", "command": ["python3", "{spec_folder}/m.py", "{kind}", "--at", "{n}"],
                          "inputs": {"kind": {"levels": [odd, "other"]}, "n": 7}},
            "design": {"type": "factorial"}, "replications": 1}
    found = rows(simsurf("simulate", write("model/s.yaml", json.dumps(spec))).stdout)
    assert {row["kind"]: row["y"] for row in found} == {odd: "1", "other": "0"}


@pytest.mark.parametrize("answer",
                         ["echo log; echo 'b 2'; echo a 1", "echo '{\"a\": 1, \"b\": 2}'", "echo b,a; echo 2,1",
                          "echo '  b   a'; echo '2.0   1'", "echo 'so a'; echo 'b 2'; echo 'a 1'"])
def test_the_forms_of_an_answer_and_a_failed_run_s_folder(answer):
    put("model/m", f"#!/bin/sh\ngrep -q 0.5 in.txt && exit 3\n({answer}) > answer.txt\n")
    put("model/t", "x = {x}\n")
    put("model/s.yaml",
        TINY % "type: executable, command: [./m], templates: {in.txt: t}, output: answer.txt, responses: [a, b]")
    simsurf("study", "model/s.yaml", "--out", "out", "--no-fit")
    assert {(run["a"], run["b"]) for run in table("out/runs.csv")} == {("1", "2")}
    assert len(table("out/failures.csv")) == 2
    assert {file.read_text() for file in Path("out/work").glob("*/in.txt")} == {"x = 0.5\n"}


def test_the_shell_example_finds_its_optimum():
    simsurf("study", ROOT / "examples/executable/plant.yaml", "--out", "out", "--no-fit")
    best = table("out/best.csv")[0]
    assert best["tool"] == "carbide" and 2.05 < float(best["speed"]) <= 7.5 ** 0.4


def test_ranks_and_shards_share_the_reference_runs():
    spec = write("model/s.yaml", (TINY % python_model('answer = {"y": chance.random()}')) + "macro_replications: 2\n")
    simsurf("run", spec, "--out", "one")
    once = sorted(calls())
    assert f"{len(once)} simulator calls" in simsurf("run", spec, "--dry-run").stdout
    calls()
    simsurf("run", spec, "--out", "reference", "--reference-only")
    for shard in (1, 2):
        simsurf("run", spec, "--out", f"shard{shard}", "--shard", f"{shard}/2", "--reuse", "reference")
    assert sorted(calls()) == once
    finish(on_two_ranks("run", spec, "--out", "two"))
    assert sorted(calls()) == once and Path("one/results.csv").read_bytes() == Path("two/results.csv").read_bytes()


def test_a_model_may_use_mpi_itself(monkeypatch):
    for name, value in {"pml": "ob1", "btl": "self,vader", "oob_tcp_if_include": "lo"}.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)
    put("m.c", '#include <mpi.h>\n#include <stdio.h>\nint main() { char line[999]; int size; MPI_Init(0, 0);\n'
        'MPI_Comm_size(MPI_COMM_WORLD, &size);\n'
        'while (fgets(line, 999, stdin)) { printf("{\\"y\\": %d}\\n", size); fflush(stdout); } MPI_Finalize(); }')
    put("model/s.yaml", TINY % "type: command, command: [./m], timeout: 30" + "macro_replications: 2\n")
    subprocess.run(["mpicc", "m.c", "-o", "model/m"], check=True)
    finish(on_two_ranks("run", "model/s.yaml", "--out", "out"))
    assert float(table("out/parameters.csv")[0]["estimate"]) == pytest.approx(1)


def test_a_signal_to_the_launcher_leaves_partial_tables():
    run = on_two_ranks("run", write("s.yaml", SMALL), "--out", "out", "--set", "macro_replications=1e5")
    log = Path("out/store.sqlite-wal")
    wait_until(lambda: log.exists() and log.stat().st_size > 500_000)
    run.send_signal(signal.SIGTERM)
    run.communicate(timeout=60)
    assert table("out/results.csv")[0]["status"].startswith("partial")


def test_merge_only_reads_its_shards():
    simsurf("run", write("s.yaml", SMALL), "--out", "shard")
    for path in [*Path("shard").iterdir(), Path("shard")]:
        path.chmod(0o555)
    # Root may write anywhere, unless it gives up that right.
    plain = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 and shutil.which("setpriv") else []
    before = {path: path.stat().st_mtime_ns for path in Path("shard").iterdir()}
    subprocess.run([*plain, SIMSURF, "merge", "shard", "--out", "all"], check=True, capture_output=True)
    assert {path: path.stat().st_mtime_ns for path in Path("shard").iterdir()} == before
    assert Path("all/results.csv").read_bytes() == Path("shard/results.csv").read_bytes()
    Path("shard").chmod(0o755)


def test_coverage_allows_for_the_reference_s_noise():
    model = python_model('answer = {"y": 5 + x["x"] + chance.gauss(0, 1)}')
    write("model/s.yaml", f"simulator: {{{model}, inputs: {{x: [0, 1]}}}}\ndesign: {{type: sobol, points: 100}}\n"
          "macro_replications: 10\nmetamodels: [{type: polynomial, degree: 1}]\n")
    simsurf("run", "model/s.yaml", "--out", "out")
    assert float(table("out/results.csv")[0]["coverage"]) == pytest.approx(0.95, abs=3 * (0.05 * 0.95 / 150) ** 0.5)
