"""Hands the library's requests to a `concurrent.futures.Executor`, such as a Dask cluster's."""
import concurrent.futures
import itertools
import random
import threading
import time
import uuid
from typing import Any, NamedTuple

import numpy as np

from ._calls import Answer, Call, Request
from ._common import InputError, WorkError
from ._repeats import REMEDY, GeneratorWatch, lasting_generators
from ._workers import Pool

# How often runs are submitted before their loss counts. Dask itself tries each submission on several workers.
MOST_SUBMISSIONS = 3
# So many chunks look for generators that outlive a run, which takes a walk over all of a worker's objects.
WATCHED_CHUNKS = 4
# A Mersenne Twister's place in its state when it has just been seeded.
FRESHLY_SEEDED = 624
SHARED_THREADS = ("the runs cannot be repeated from their seeds: the function draws from the global generator of "
                  f"random or numpy.random, which the executor's threads share. {REMEDY}")


class Delivery(NamedTuple):
    answers: list[Answer]
    drawn: list[str]
    shared_global_generator: bool


# In a worker: the threads that are making runs.
RUNNING: set[int] = set()


def global_generator_was_used() -> bool:
    state: Any = np.random.get_state()
    return random.getstate()[1][-1] != FRESHLY_SEEDED or bool(state[2] != FRESHLY_SEEDED)


def make_runs(call: Call, requests: list[Request], seconds: float, watches: bool, _unique: str) -> Delivery:
    """In a worker. Dask takes calls with equal arguments for one, and would repeat a lost one's error."""
    watch = GeneratorWatch(lasting_generators() if watches else [], "seed" in call.extras)
    answers, drawn, shared, began = [], [], False, time.monotonic()
    RUNNING.add(threading.get_ident())
    try:
        for request in requests:
            had_company = len(RUNNING) > 1
            answers.append(call(request))
            drawn += watch.after_run()
            shared = shared or ((had_company or len(RUNNING) > 1) and global_generator_was_used())
            if time.monotonic() - began > seconds:
                break
    finally:
        RUNNING.discard(threading.get_ident())
    return Delivery(answers, drawn, shared)


class ExecutorPool(Pool):
    """Each of the library's threads submits its runs and waits. The executor stays its owner's to shut down."""

    # A chunk of quick runs is sized to take half a second, where a process of our own gets 2 ms.
    stretch = 250.0

    def __init__(self, call: Call, executor: concurrent.futures.Executor) -> None:
        if not callable(getattr(executor, "submit", None)) or hasattr(executor, "get_executor"):
            raise InputError(f"executor is a {type(executor).__name__}; give a concurrent.futures.Executor, such as "
                             "client.get_executor() for Dask")
        super().__init__()
        self.call, self.executor, self.chunks = call, executor, itertools.count()
        self.waiting: set[threading.Event] = set()

    def ask(self, requests: list[Request], seconds: float, submissions: int = MOST_SUBMISSIONS) -> list[Answer]:
        if not requests:
            return []
        future = self.submitted(requests, seconds)
        error = concurrent.futures.CancelledError() if future.cancelled() else future.exception()
        if error is None:
            delivery = future.result()
            with self.lock:
                self.drawn.update(set(delivery.drawn))
                if delivery.shared_global_generator and SHARED_THREADS not in self.doubts:
                    self.doubts.append(SHARED_THREADS)
            return delivery.answers
        # The function's own errors come back as answers, so this one is the executor's.
        is_death = type(error).__name__ == "KilledWorker"
        if is_death and len(requests) > 1:
            return self.ask(requests[:1], seconds)
        if submissions > 1:
            return self.ask(requests, seconds, submissions - 1)
        if is_death:
            return ["every worker that took it died"]
        raise InputError(f"the executor could not call the function: {error!r}. Its workers must be able to import "
                         "simsurf and to unpickle the function")

    def submitted(self, requests: list[Request], seconds: float) -> "concurrent.futures.Future[Delivery]":
        """Returns once it has ended."""
        ended = threading.Event()
        with self.lock:
            if self.closed:
                raise InputError("the study was stopped")
            self.waiting.add(ended)
        try:
            future = self.executor.submit(make_runs, self.call, requests, seconds, next(self.chunks) < WATCHED_CHUNKS,
                                          uuid.uuid4().hex)
        except Exception as error:
            raise WorkError(f"the executor takes no more work: {error!r}. Make a new one and call study again; "
                            "with out=, it resumes") from None
        future.add_done_callback(lambda _: ended.set())
        ended.wait()
        with self.lock:
            self.waiting.discard(ended)
        if not future.done():
            future.cancel()
            raise InputError("the study was stopped")
        return future

    def close(self) -> None:
        super().close()
        with self.lock:
            for ended in self.waiting:
                ended.set()
