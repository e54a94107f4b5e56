"""Processes that run a user's function. They are forks, so they have it wherever it was defined."""
import contextlib
import inspect
import itertools
import math
import os
import random
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection, Pipe
from typing import Any, Callable, Mapping, NoReturn, Sequence

import numpy as np

from ._common import InputError

# The point, the seed, the replication and the run length.
Request = tuple[list[float], int, int, int]
# Each response's value, under the key None if it has no name; or why the run failed.
Answer = dict[str | int | None, float] | str
Reply = tuple[list[float | None], str]

POOLS: dict[int, "Pool"] = {}
HANDLES = itertools.count(1)


def serve(handle: int, requests: list[Request]) -> list[Reply]:
    """What the library calls, from its own threads."""
    return POOLS[handle].serve(requests)


def is_number(value: Any) -> bool:
    try:
        float(0 if value is None else value)
    except (TypeError, ValueError):
        return False
    return True


class Call:
    """How to call the function at a point."""

    def __init__(self, function: Callable[..., Any], given: Mapping[str, Any], described: Mapping[str, Any],
                 levels: Mapping[str, Sequence[Any]]) -> None:
        self.function, self.levels = function, levels
        self.varied = [name for name, kind in described.items() if isinstance(kind, (list, Mapping))]
        self.whole = {name for name, kind in described.items()
                      if isinstance(kind, Mapping) and kind.get("type") == "integer"}
        self.fixed = {name: value for name, value in given.items() if name not in self.varied}
        signature = inspect.signature(function)
        takes_any = any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values())
        self.extras = [name for name in ("seed", "replication", "run_length")
                       if name not in given and (name in signature.parameters or (takes_any and name == "seed"))]
        try:
            signature.bind(**dict.fromkeys([*given, *self.extras]))
        except TypeError as error:
            raise InputError(f"the function cannot be called with the inputs {', '.join(given)}: {error}") from None

    def __call__(self, request: Request) -> Answer:
        point, seed, replication, run_length = request
        arguments = dict(self.fixed)
        for name, value in zip(self.varied, point):
            arguments[name] = self.levels[name][int(value)] if name in self.levels \
                else int(value) if name in self.whole else value
        extras = {"seed": seed, "replication": replication, "run_length": run_length}
        # Forks start with equal generators, and would otherwise repeat each other's runs.
        random.seed(seed)
        np.random.seed(seed)
        try:
            result = self.function(**arguments, **{name: extras[name] for name in self.extras})
            if result is None:
                return "it returned None; return a number, or a dict of them"
            if hasattr(result, "items"):
                # Remarks and raw samples may come along, and are no responses.
                pairs = [pair for pair in result.items() if is_number(pair[1])] or list(result.items())
            else:
                pairs = list(enumerate(result)) if np.ndim(result) else [(None, result)]
            return {key: math.nan if value is None else float(value) for key, value in pairs}
        except (Exception, SystemExit) as error:
            own_frames = error.__traceback__.tb_next if error.__traceback__ else None
            return "".join(traceback.format_exception(type(error), error, own_frames, limit=-12)).strip()[-4000:]


class Worker:
    def __init__(self, call: Call, others: Sequence["Worker"]) -> None:
        self.pipe, far_end = Pipe()
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        self.pid = os.fork()
        if self.pid == 0:
            for worker in [*others, self]:
                worker.pipe.close()
            self.work(call, far_end)
        far_end.close()

    @staticmethod
    def work(call: Call, pipe: Connection) -> NoReturn:
        try:
            # Ctrl-C is for the parent, which ends its workers itself.
            os.setpgid(0, 0)
            # The parent's locks on its store must not outlive it here.
            for name in os.listdir("/proc/self/fd"):
                with contextlib.suppress(OSError):
                    if os.path.basename(os.readlink(f"/proc/self/fd/{name}")).startswith("store."):
                        os.close(int(name))
            while True:
                for request in pipe.recv():
                    answer = call(request)
                    sys.stdout.flush()
                    pipe.send(answer)
        finally:
            os._exit(0)

    def kill(self) -> None:
        for kill in (os.killpg, os.kill):
            with contextlib.suppress(ProcessLookupError):
                kill(self.pid, signal.SIGKILL)


class Pool:
    """Until it knows the responses' names, it stops the study at the first result, which it keeps for the next."""

    def __init__(self, call: Call, size: int, timeout: float | None) -> None:
        self.call, self.timeout, self.handle = call, timeout, next(HANDLES)
        self.responses: list[str] | None = None
        self.first: Answer | None = None
        self.kept: dict[str, Answer] = {}
        self.lock, self.closed = threading.Lock(), False
        self.workers: list[Worker] = []
        for _ in range(size):
            self.workers.append(Worker(call, self.workers))
        self.idle = list(self.workers)
        POOLS[self.handle] = self

    def serve(self, requests: list[Request]) -> list[Reply]:
        answers = [self.kept.get(repr(request)) if self.kept else None for request in requests]
        fresh = iter(self.ask([request for request, answer in zip(requests, answers) if answer is None]))
        answers = [next(fresh) if answer is None else answer for answer in answers]
        if self.responses is None:
            answered = zip(map(repr, requests), answers)
            self.kept.update({request: answer for request, answer in answered if answer is not None})
            self.first = next((answer for answer in answers if isinstance(answer, dict)), None)
            if self.first is not None:
                raise InputError("the responses' names are now known")
        return [self.reply(answer) for answer in answers if answer is not None]

    def reply(self, answer: Answer) -> Reply:
        if isinstance(answer, str):
            return [], answer
        return [answer.get(name, answer.get(k, answer.get(None) if k == 0 else None))
                for k, name in enumerate(self.responses or [])], ""

    def borrow(self) -> Worker:
        with self.lock:
            if self.closed:
                raise InputError("the study was stopped")
            if self.idle:
                return self.idle.pop()
            self.workers.append(Worker(self.call, self.workers))
            return self.workers[-1]

    def ask(self, requests: list[Request]) -> list[Answer]:
        answers: list[Answer] = []
        while len(answers) < len(requests):
            worker = self.borrow()
            try:
                worker.pipe.send(requests[len(answers):])
                while len(answers) < len(requests):
                    if self.timeout is not None and not worker.pipe.poll(self.timeout):
                        raise TimeoutError
                    answers.append(worker.pipe.recv())
                self.idle.append(worker)
            except (EOFError, OSError) as error:
                with self.lock:
                    if self.closed:
                        raise InputError("the study was stopped") from None
                    self.workers.remove(worker)
                worker.kill()
                status = os.waitstatus_to_exitcode(os.waitpid(worker.pid, 0)[1])
                answers.append(f"it took over {self.timeout} s" if isinstance(error, TimeoutError)
                               else f"its process ended, with status {status}")
        return answers

    def close(self) -> None:
        with self.lock:
            self.closed, workers, self.workers = True, self.workers, []
        for worker in workers:
            worker.kill()
            with contextlib.suppress(ChildProcessError):
                os.waitpid(worker.pid, 0)
        POOLS.pop(self.handle, None)
