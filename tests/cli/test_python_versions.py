"""When a Python function has changed, and when it has not."""
import importlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
import simsurf

from conftest import write

FORMS = """
import abc, collections, dataclasses, enum, functools, importlib, json, operator, os, pathlib, random, re, sys, types
import typing, warnings
import numpy as np, pandas as pd, scipy.stats, simsurf
from sklearn.tree import DecisionTreeRegressor
import library
from library import imported

class Plain(abc.ABC):
    def rate(self): return LEVEL
@dataclasses.dataclass(slots=True)
class Slots:
    n: int = 1
    def rate(self): return LEVEL
@dataclasses.dataclass(frozen=True)
class Defaults:
    rates: list = dataclasses.field(default_factory=lambda: [LEVEL])
class Cached:
    @functools.cached_property
    def rate(self): return LEVEL
class Named(typing.NamedTuple):
    n: int = 1
    def rate(self): return LEVEL
class Kind(enum.Enum):
    FAST = LEVEL
class Child(Plain):
    def __call__(self, x): return super().rate()
@functools.lru_cache
def service(): return LEVEL
@functools.singledispatch
def dispatched(value): return 0
@dispatched.register
def _(value: float): return LEVEL
p, s, n = Plain(), Slots(), Named()
settings = types.SimpleNamespace(rate=LEVEL, shape=lambda v: v, words={"a", "b", re.compile("c"), Kind.FAST})
steps = [lambda: 0, lambda: LEVEL]
table = pd.DataFrame({"name": ["a"], "rate": [LEVEL]})
spread = scipy.stats.randint(LEVEL, LEVEL + 1)
tree = DecisionTreeRegressor().fit([[0], [1]], [LEVEL, LEVEL])
home, unseeded = pathlib.Path(__file__).parent / "data.csv", np.random.default_rng()

def local_import(x):
    import package.outer
    return package.outer.VALUE

models = dict(
    plain=lambda x: p.rate(),
    slots=lambda x: s.rate(),
    defaults=lambda x: Defaults().rates[0],
    cached=lambda x: Cached().rate,
    namedtuple=lambda x: n.rate(),
    enumeration=lambda x: Kind.FAST.value,
    instance=Child(),
    memoised=lambda x: service(),
    dispatch=lambda x: dispatched(x),
    namespace=lambda x: settings.shape(settings.rate),
    same_line=lambda x: steps[1](),
    partial=functools.partial(lambda x, rate: rate, rate=LEVEL),
    vectorised=lambda x, f=np.vectorize(lambda v: LEVEL): f(x),
    frame=lambda x: table.rate[0],
    distribution=lambda x, seed: spread.rvs(random_state=seed),
    estimator=lambda x: tree.predict([[x]])[0],
    by_name=lambda x: globals()["service"](),
    environment=lambda x: float(os.environ["RATE"]),
    module=lambda x: getattr(library, "imp" + "orted")(),
    from_module=lambda x: imported(),
    local_import=local_import,
    by_importlib=lambda x: importlib.import_module("package.inner").VALUE,
    bystanders=lambda x: LEVEL if home and unseeded else 0,
)
found = {}
for name, model in models.items():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = simsurf.study(model, {"x": (0, 1)}, design={"type": "sobol", "points": POINTS}, replications=1,
                               workers=1, fit=False, out=f"out/{name}")
    found[name] = [list(set(result.runs.y)), result.simulated, " ".join(str(one.message) for one in said)]
print(json.dumps(found))
"""


def study_forms(folder, level, points=4, remark=""):
    Path(folder, "package").mkdir(parents=True, exist_ok=True)
    write(f"{folder}/go.py", remark + FORMS.replace("LEVEL", str(level)).replace("POINTS", str(points)))
    write(f"{folder}/library.py", f"{remark}def imported():\n    return {level}\n")
    write(f"{folder}/package/outer.py", "from .inner import VALUE\n")
    write(f"{folder}/package/inner.py", f"{remark}VALUE = {level}\n")
    return json.loads(subprocess.check_output([sys.executable, "-B", "go.py"], cwd=folder,
                                              env={**os.environ, "RATE": str(level)}))


def test_every_form_of_edit_is_seen_and_nothing_else_is():
    study_forms("here", 1)
    edited = study_forms("here", 100)
    assert {name: found[:2] for name, found in edited.items()} == dict.fromkeys(edited, [[100], 4])
    assert all("accept_changes=True" in found[2] for found in edited.values())
    for name, part in [("slots", "the class Slots"), ("frame", "table"), ("local_import", "package/inner.py")]:
        assert f"were made, {part} changed" in edited[name][2]
    # Another place, another process, new comments, and a larger question.
    shutil.move("here", "there")
    again = study_forms("there", 100, points=6, remark="# A remark\n\n")
    assert {name: found[:2] for name, found in again.items()} == dict.fromkeys(again, [[100], 2])
    assert [name for name, found in again.items() if found[2]] == ["by_name"]
    assert {found[1] for found in study_forms("there", 1).values()} == {0}


def small_study(model, **keys):
    return simsurf.study(model, {"x": (0, 1)}, replications=1, workers=1, fit=False, out="out", **keys)


def test_what_cannot_be_looked_at_is_named_when_runs_are_used_again():
    database = sqlite3.connect(":memory:")

    def model(x):
        return database.execute("select 2").fetchone()[0]

    small_study(model)
    with pytest.warns(simsurf.SimsurfWarning, match=r"database \(a Connection\) could not be looked at"):
        assert small_study(model).simulated == 0


@pytest.mark.filterwarnings("ignore::simsurf.SimsurfWarning")
def test_runs_of_a_module_that_was_edited_but_not_reloaded_are_not_the_edit_s(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write("stale_plant.py", "def model(x):\n    return 1\n")
    plant = importlib.import_module("stale_plant")
    write("stale_plant.py", "def model(x):\n    return 200\n")
    assert set(small_study(plant.model).runs.y) == {1}
    assert set(small_study(importlib.reload(plant).model).runs.y) == {200}


def test_another_version_of_python_finds_the_same_digests():
    other = "/usr/bin/python3"
    differs = f"import sys; assert (3, 10) <= sys.version_info[:2] != {sys.version_info[:2]}"
    if not os.path.exists(other) or subprocess.run([other, "-c", differs], capture_output=True).returncode:
        pytest.skip("it needs a second version of Python")
    shutil.copy(Path(simsurf.__file__).parent / "_sources.py", "sources.py")
    write("go.py", "import math, sources\n\ndef model(x, *, n=3):\n    'Text.'\n    with open(f'{x!r:>{n}}') as file:\n"
          "        return [math.exp(-k) for k in file if k is not None]\n\nprint(sources.code_digest(model.__code__))")
    assert subprocess.check_output([other, "go.py"]) == subprocess.check_output([sys.executable, "go.py"])


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the store was made with Python 3.11")
def test_runs_that_the_last_release_stored_are_used_until_the_function_changes():
    shutil.copytree(Path(__file__).parent / "release/function-store", "model")
    os.rename("model/go.py.txt", "model/go.py")

    def go():
        return subprocess.run([sys.executable, "go.py"], cwd="model", capture_output=True, text=True, check=True)

    first = go()
    assert first.stdout.split() == ["0", "3.0"] and "did not look at Shop.rate" in first.stderr
    # That release's digest cannot see this edit.
    write("model/go.py", Path("model/go.py").read_text().replace("return 1", "return 2"))
    assert go().stdout.split() == ["20", "4.0"]


def test_a_folder_that_cannot_be_made_is_named():
    with pytest.raises(simsurf.InputError, match="cannot write to file/out.*another out="):
        simsurf.study(lambda x: x, {"x": (0, 1)}, responses="y", out=f"{write('file', '')}/out")
