"""What the tests of the program share. Each test runs in an empty folder."""
import csv
import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SIMSURF = os.environ.get("SIMSURF", str(ROOT / "build/simsurf"))
# Outside data is not part of the project; tests that need it are skipped without it.
DATA = Path(os.environ.get("SIMSURF_DATA", ROOT / "data"))
CASES = Path(__file__).parent / "cases"
HAS_PYTHON_PACKAGE = (Path(SIMSURF).parent / "python/simsurf").exists()
OUTSIDE_PROGRAMS = ("Rscript", "chromium", "mpirun", "pdflatex", "sbatch")
# The examples' python3 must be the one that has SimPy. Open MPI would otherwise look for a display.
os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
os.environ["HWLOC_COMPONENTS"] = "-gl"
# Open MPI 5, which comes with prte, refuses to be held to the loopback interface.
LOOPBACK = [] if shutil.which("prte") else ["--mca", "oob_tcp_if_include", "lo"]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
          *LOOPBACK, "-n", "2"]
SMALL = """\
simulator: {type: mg1, dimension: 3}
design: {type: sobol, points: 120}
replications: 20
macro_replications: 4
metamodels: [mls, wls]
sweep: [{run_length.rsd: [0.1, 0.25]}]
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """A test that could not start another project's program is skipped, with that program's name."""
    report = (yield).get_result()
    error = call.excinfo and call.excinfo.value
    if isinstance(error, FileNotFoundError) and error.filename in OUTSIDE_PROGRAMS:
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] + 1, f"{item.name} needs {error.filename}")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    """A build without the Python package, as the sanitizers' is, skips the files that import it."""
    report = (yield).get_result()
    if report.failed and not HAS_PYTHON_PACKAGE and "No module named 'simsurf'" in str(report.longrepr):
        report.outcome = "skipped"
        report.longrepr = (str(collector.path), 1, "it needs the Python package, which was not built")


def needs_r(*packages):
    for package in packages:
        if subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode != 0:
            pytest.skip(f"it needs the R package {package}")


def simsurf(*words, code=0, **options):
    done = subprocess.run([SIMSURF, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stderr
    return done


def start(*words):
    return subprocess.Popen([SIMSURF, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def run_manual(page, *flags, environment=None):
    """Runs a page's blocks as printed, and returns their output."""
    environment = environment or {**os.environ, "PATH": f"{Path(SIMSURF).parent}:{os.environ['PATH']}"}
    done = subprocess.run([sys.executable, ROOT / "scripts/manual.py", ROOT / page, *flags], env=environment,
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def on_two_ranks(*words):
    if not shutil.which("mpirun") or b"libmpi" not in subprocess.check_output(["ldd", SIMSURF]):
        pytest.skip("built without MPI")
    # Open MPI keeps memory until the process ends, which is no leak of ours.
    return subprocess.Popen([*MPIRUN, SIMSURF, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                            text=True, env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})


def finish(process):
    output, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    return output


def python_model(body, folder="model"):
    """A `command` that runs `body` for each request, with x, chance and calls.txt outside its folder."""
    Path(folder).mkdir(exist_ok=True)
    write(f"{folder}/m.py", f"""\
import json, math, os, random, sys, time
for line in sys.stdin:
    request = json.loads(line)
    x, chance = request["inputs"], random.Random(request["seed"])
    with open("../calls.txt", "a") as log:
        log.write(line)
    {body}
    print(json.dumps(answer), flush=True)
""")
    return "type: command, command: [python3, -S, m.py]"


def calls():
    """The requests since this was last called."""
    log = Path("calls.txt")
    lines = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    return lines


def write(name, text):
    Path(name).write_text(text)
    return name


def save(name, columns, table):
    return write(name, ",".join(columns) + "\n" + "".join(",".join(repr(float(v)) for v in r) + "\n" for r in table))


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def table(path):
    return rows(Path(path).read_text())


def column(records, name):
    return [float(record[name]) for record in records]


def fit(data, model, *more):
    """Fits into the file `m`, and returns the parameters by name."""
    simsurf("fit", data, "--model", model, "--out", "m", "--parameters", "parameters.csv", *more)
    return {row["parameter"]: row for row in table("parameters.csv")}


def outside_data(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in SIMSURF_DATA")
    return DATA / name


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
