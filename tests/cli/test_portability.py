"""A study's files on another machine, or on the same one after it has been updated."""
import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import SIMSURF, calls, column, python_model, rows, simsurf, table, write


def test_a_project_can_move_and_its_files_do_not_show_where_it_was(tmp_path):
    Path("first").mkdir()
    simulator = python_model('answer = {"y": 1 / (x["a"] < 0.9) + chance.random()}; print(__file__, file=sys.stderr)',
                             "first/model")
    spec = write("first/model/s.yaml", f"simulator: {{{simulator}, inputs: {{a: [0, 1]}}, retries: 0}}\n"
                 "design: {type: sobol, points: 16}\nreplications: 2\n")
    simsurf("study", tmp_path / spec, "--out", tmp_path / "first/out")
    assert table("first/out/failures.csv")
    for name in ("study.model", "resolved-spec.yaml", "report.html"):
        assert tmp_path.name.encode() not in Path("first/out", name).read_bytes()
    shutil.move("first", "second")
    assert "Simulated 0 now" in simsurf("study", "second/out/resolved-spec.yaml", "--out", "second/out").stdout


def test_an_input_of_a_program_may_be_named_y():
    simulator = python_model('answer = {"f": x["x"] - 2 * x["y"]}')
    spec = write("model/s.yaml", f"simulator: {{{simulator}, inputs: {{x: [0, 1], y: [0, 1]}}, responses: [f]}}\n"
                 "design: {type: sobol, points: 16}\nreplications: 1\n")
    simsurf("study", spec, "--out", "out")
    assert len(calls()) == 16
    predicted = simsurf("predict", "out/study.model", write("q.csv", "x,y\n0.5,0.5\n")).stdout.splitlines()
    assert abs(float(dict(zip(*(line.split(",") for line in predicted)))["prediction"]) + 0.5) < 1e-3


@pytest.mark.parametrize("name, more, is_kept", [("python3.12", "", True), ("solver", "", False),
                                                 ("python3", ", depends: [../tools/python3]", False)])
def test_an_update_sets_runs_aside_unless_it_is_the_interpreter_s(name, more, is_kept, tmp_path, monkeypatch):
    simulator = python_model('answer = {"y": x["a"]}').replace("python3", name)
    spec = write("model/s.yaml", f"simulator: {{{simulator}, inputs: {{a: [0, 1]}}{more}}}\n"
                 "design: {type: sobol, points: 8}\nreplications: 1\n")
    Path("tools").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "tools"), prepend=":")
    made = []
    for version in (1, 2):
        Path(write(f"tools/{name}", f'#!/bin/sh\n# version {version}\nexec {sys.executable} "$@"\n')).chmod(0o755)
        simsurf("study", spec, "--out", "out", "--no-fit")
        made.append(len(calls()))
    assert made == [8, 0 if is_kept else 8]


@pytest.mark.parametrize("is_old_kernel", [False, True])
def test_a_program_inherits_no_file_and_no_blocked_signal(is_old_kernel):
    simulator = python_model('answer = {"y": os.path.exists("/dev/fd/%s" % os.environ["OPEN"]) + len(blocked)}')
    model = Path("model/m.py")
    model.write_text("import signal\nblocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])\n" + model.read_text())
    spec = write("model/s.yaml", f"simulator: {{{simulator}, inputs: {{a: [0, 1]}}}}\n"
                 "design: {type: sobol, points: 4}\nreplications: 1\n")
    if is_old_kernel and not shutil.which("strace"):
        pytest.skip("it needs strace")
    old_kernel = ["strace", "-f", "-o", os.devnull, "-e", "inject=close_range,pidfd_open:error=ENOSYS"]
    with open(spec) as file, open(fcntl.fcntl(file, fcntl.F_DUPFD, 100)) as high:
        # LeakSanitizer cannot work under a tracer.
        environment = {**os.environ, "OPEN": str(high.fileno()), "ASAN_OPTIONS": "detect_leaks=0"}
        printed = subprocess.check_output([*old_kernel * is_old_kernel, SIMSURF, "simulate", spec], text=True,
                                          pass_fds=[high.fileno()], env=environment)
    assert column(rows(printed), "y") == [0] * 4
