"""What the tests of the program share. Each test runs in an empty folder."""
import csv
import io
import os
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SIMSURF = os.environ.get("SIMSURF", str(ROOT / "build/simsurf"))
# Outside data is not part of the project; tests that need it are skipped without it.
DATA = Path(os.environ.get("SIMSURF_DATA", ROOT / "data"))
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


def simsurf(*words, code=0, **options):
    done = subprocess.run([SIMSURF, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == code, done.stderr
    return done


def start(*words):
    return subprocess.Popen([SIMSURF, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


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
