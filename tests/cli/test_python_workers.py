"""The processes that run a Python function."""
import os
import random
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
import simsurf

from conftest import calls, wait_until, write

UNIT = {"x": (0, 1)}
WAYS = pytest.mark.parametrize("processes", ["fork", "fresh"])


def run_script(text, *words, **environment):
    done = subprocess.run([sys.executable, write("go.py", text), *words], capture_output=True, text=True, timeout=120,
                          env={**os.environ, **environment})
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@WAYS
def test_a_model_may_use_openmp_after_its_parent_has(processes):
    assert run_script(f"""
import numpy as np, simsurf
from sklearn.ensemble import HistGradientBoostingRegressor
x = np.linspace(0, 1, 200)[:, None]
demand = HistGradientBoostingRegressor(max_iter=3).fit(x, x[:, 0])
runs = simsurf.study(lambda price: demand.predict([[price]])[0], {{"price": (0, 1)}}, replications=1, workers=1,
                     fit=False, processes={processes!r}).runs
print(len(runs), (runs.y == demand.predict(runs[["price"]].to_numpy())).all())
""", OMP_NUM_THREADS="2") == ["20", "True"]


@pytest.mark.parametrize("processes, number", [("fork", signal.SIGKILL), ("fork", signal.SIGHUP),
                                               ("fresh", signal.SIGTERM)])
def test_workers_and_their_children_end_with_the_study_and_it_resumes(processes, number):
    script = f"""
import os, subprocess, simsurf
def model(x):
    if x == 0.5:
        os._exit(3)
    if x == 0.75 and not os.path.exists("pids"):
        child = subprocess.Popen(["sleep", "100"])
        with open("draft", "w") as note:
            note.write(f"{{os.getpid()}} {{child.pid}}")
        os.rename("draft", "pids")
        sum(range(10 ** 11))  # which never gives up the interpreter's lock
    return x
print(len(simsurf.study(model, {UNIT}, responses="y", replications=1, workers=1, fit=False, out="out",
                        processes={processes!r}).runs))
"""
    parent = subprocess.Popen([sys.executable, write("go.py", script)],
                              preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    wait_until(Path("pids").exists)
    parent.send_signal(number)
    try:
        parent.wait(30)
    finally:
        parent.kill()
    wait_until(lambda: not any(map(is_running, Path("pids").read_text().split())), 10)
    assert run_script(script) == ["19"]


def test_a_worker_holds_no_lock_of_another_study():
    def until(name):
        def model(x):
            Path(f"began-{name}").touch()
            wait_until(Path(name).exists)
            return x
        return simsurf.study(model, UNIT, responses="y", out=f"out-{name}", workers=1, fit=False, processes="fork")

    threads = {name: threading.Thread(target=until, args=(name,)) for name in "ab"}
    for name, thread in threads.items():
        thread.start()
        wait_until(Path(f"began-{name}").exists)
    try:
        Path("a").touch()
        threads["a"].join()
        assert until("a").simulated == 0
    finally:
        Path("b").touch()
        threads["b"].join()


def test_what_only_a_fork_can_carry():
    with sqlite3.connect("store.db") as made:
        made.executescript("create table t(v); insert into t values (7)")
    database, data, lock = sqlite3.connect("store.db"), open("store.db", "rb"), threading.Lock()

    def model(x):
        with lock:
            return database.execute("select v from t").fetchone()[0] + len(os.pread(data.fileno(), 5, 0))

    assert simsurf.study(model, UNIT, replications=1, fit=False).runs.y.tolist() == [12] * 20
    with pytest.raises(simsurf.InputError, match="cannot go to a fresh process"):
        simsurf.study(model, UNIT, processes="fresh")


BUSY_PARENT = """
import sys, threading, simsurf, plant
def hold():
    with {lock}:
        held.set()
        threading.Event().wait()
held = threading.Event()
threading.Thread(target=hold, daemon=True).start()
held.wait()
plant.RATE = {rate}
print(*set(simsurf.study(plant.model, {{"x": (0, 1)}}, replications=1, workers=2, fit=False, timeout=20).runs.y))
"""


@pytest.mark.parametrize("lock, rate", [("plant.LOCK", 1), ("threading.Lock()", 5)])
def test_beside_other_threads_a_fresh_process_is_used_only_if_it_has_the_same_model(lock, rate):
    write("plant.py", "import threading\nLOCK, RATE = threading.Lock(), 1\ndef model(x):\n"
          "    with LOCK:\n        return RATE\n")
    assert run_script(BUSY_PARENT.format(lock=lock, rate=rate)) == [f"{rate}.0"]


def test_both_kinds_of_process_give_the_same_runs_and_failures():
    found = run_script("""
import os, random, time, warnings, numpy as np, simsurf
warnings.simplefilter("ignore")
def model(x, seed):
    if x == 0.5:
        os._exit(7)
    time.sleep(60 if x == 0.25 else 0)
    return random.random() + np.random.normal() + np.random.default_rng(seed).normal()
a, b = (simsurf.study(model, {"x": (0, 1)}, replications=1, timeout=2, workers=2, fit=False, processes=way)
        for way in ("fork", "fresh"))
print(a.runs.equals(b.runs), a.failures.equals(b.failures), len(a.runs))
""")
    assert found == ["True", "True", "18"]


def test_the_first_runs_use_every_worker_and_none_is_made_twice():
    def model(x):
        with open("calls.txt", "a") as log:
            log.write(f"{os.getpid()}\n")
        # No run ends until a whole round has begun.
        round_ends = -(-len(Path("calls.txt").read_text().split()) // 4) * 4
        wait_until(lambda: len(Path("calls.txt").read_text().split()) >= round_ends, 20)
        time.sleep(0.05)
        return {"y": x}

    result = simsurf.study(model, UNIT, design={"type": "sobol", "points": 12}, replications=1, workers=4, fit=False)
    made = calls()
    assert len(result.runs) == len(made) == 12 and len(set(made)) == 4


def slow(draw):
    def model(x, seed):
        time.sleep(0.003)
        return x + draw(seed)
    return model


@pytest.mark.parametrize("make, draw", [(np.random.default_rng, lambda one: one.normal()),
                                        (np.random.RandomState, lambda one: one.normal(size=2000)[0]),
                                        (random.Random, lambda one: one.random()),
                                        (np.random.SeedSequence, lambda one: one.spawn(1)[0].generate_state(1)[0])])
def test_a_generator_that_every_worker_copies_gets_a_warning(make, draw):
    generator = make()
    with pytest.warns(simsurf.SimsurfWarning, match="not independent.*made outside"):
        result = simsurf.study(slow(lambda seed: draw(generator)), UNIT, replications=3, workers=3, fit=False)
    assert (result.runs.y - result.runs.x).round(9).duplicated().any() and "not independent" in repr(result)


def test_a_fixed_seed_gets_a_warning():
    def model(x):
        random.seed(42)
        return x + random.random()

    with pytest.warns(simsurf.SimsurfWarning, match="not independent.*fixed seed"):
        simsurf.study(model, UNIT, fit=False)


def test_sound_uses_of_generators_get_none():
    own, legacy, idle = random.Random(), np.random.RandomState(), np.random.default_rng()

    def seeded(seed):
        own.seed(seed)
        legacy.seed(seed)
        return own.random() + legacy.normal() + np.random.normal() + (idle is None)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert simsurf.study(slow(seeded), UNIT, replications=3, workers=3, fit=False).runs.y.is_unique
        assert simsurf.study(lambda x: idle.normal(), UNIT, workers=1, fit=False).runs.y.is_unique
        assert simsurf.study(lambda x: x * x, UNIT, fit=False).runs.y.nunique() == 20
