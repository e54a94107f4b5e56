"""`simsurf.study(executor=...)`, with the standard library's executors and a real Dask cluster."""
import concurrent.futures
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import simsurf

INPUTS = {"x": (0, 1)}
DESIGN = {"design": {"type": "sobol", "points": 100}, "replications": 20, "fit": False}


def bowl():
    """Dask's workers cannot import this file, and get a local function by its value."""
    return lambda x, seed: (x - 0.3) ** 2 + random.Random(seed).gauss(0, 0.01)


def noisy(x):
    return x + np.random.normal()


class Counting(concurrent.futures.Executor):
    def __init__(self, executor):
        self.executor, self.calls = executor, 0

    def submit(self, *arguments):
        self.calls += 1
        return self.executor.submit(*arguments)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed", reason="it needs dask.distributed")
    with distributed.LocalCluster(n_workers=3, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                                  scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                                  local_directory=str(tmp_path_factory.mktemp("dask")), silence_logs=50) as cluster:
        with distributed.Client(cluster) as connected:
            yield connected


def test_dask_gives_the_same_runs_and_gets_quick_ones_in_chunks(client):
    executor = Counting(client.get_executor())
    simsurf.study(bowl(), INPUTS, out="dask", executor=executor, workers=3, **DESIGN)
    simsurf.study(bowl(), INPUTS, out="local", workers=1, processes="fork", **DESIGN)
    assert Path("dask/runs.csv").read_bytes() == Path("local/runs.csv").read_bytes()
    assert executor.calls < 2000 / 5


def test_a_goal_loses_no_run_with_dasks_workers(client):
    folder, loss = Path.cwd(), bowl()

    def model(x, seed):
        with open(folder / "calls", "a") as log:
            log.write(".")
            if log.tell() in (10, 40, 70):
                log.flush()
                os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.02)
        return loss(x, seed)

    result = simsurf.study(model, INPUTS, responses="y", goal={"minimize": "y", "runs": 100}, parallel="auto",
                           executor=client.get_executor(), workers=3, fit=False)
    assert len(result.runs) == 100 < (folder / "calls").stat().st_size and result.failures.empty
    assert abs(result.best["x"] - 0.3) < 0.1  # where the loss is one run's noise


def test_a_generator_that_travels_with_the_function_is_noticed(client):
    generator = np.random.default_rng(1)
    with pytest.warns(simsurf.SimsurfWarning, match="not independent"):
        simsurf.study(lambda x: x + generator.normal(), INPUTS, executor=client.get_executor(), workers=2, fit=False)


def test_a_process_pool_seeds_the_global_generator_as_our_own_workers_do():
    with concurrent.futures.ProcessPoolExecutor(2) as pool:
        assert simsurf.study(noisy, INPUTS, executor=pool, **DESIGN).runs.equals(
            simsurf.study(noisy, INPUTS, processes="fork", **DESIGN).runs)
        with pytest.raises(simsurf.InputError, match="could not call the function.*pickle"):
            simsurf.study(bowl(), INPUTS, executor=pool, **DESIGN)
    with pytest.raises(simsurf.InputError, match="takes no more work"):
        simsurf.study(noisy, INPUTS, executor=pool, **DESIGN)


def test_threads_that_share_the_global_generator_are_noticed():
    with concurrent.futures.ThreadPoolExecutor(4) as pool, pytest.warns(simsurf.SimsurfWarning, match="threads share"):
        simsurf.study(lambda x: time.sleep(0.002) or noisy(x), INPUTS, executor=pool, workers=4, fit=False)
