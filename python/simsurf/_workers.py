"""Hands the library's requests to the processes that run a user's function."""
import collections
import itertools
import math
import threading
import time

from ._calls import Answer, Call, Request, Values, no_number
from ._common import InputError
from ._processes import Starter, Worker

# The responses, why there are none, and the result's other numbers.
Reply = tuple[list[float | None], str, list[tuple[str, float]]]

POOLS: dict[int, "Pool"] = {}
HANDLES = itertools.count(1)
# The library asks for more at a time when runs are quick, which a kept answer must not make it believe.
LONGEST_REPLAY = 0.01


def serve(handle: int, requests: list[Request], seconds: float) -> list[Reply]:
    """What the library calls, from its own threads. Requests that have not begun after `seconds` get no reply."""
    return POOLS[handle].serve(requests, seconds)


class Pool:
    """Until it knows the responses' names, it stops the study at the first results, which it keeps for the next."""

    # How many times as long as usual a chunk of quick runs should take.
    stretch = 1.0

    def __init__(self) -> None:
        self.handle = next(HANDLES)
        self.responses: list[str] | None = None
        # Each with the seconds that it took.
        self.kept: dict[str, tuple[Answer, float]] = {}
        # For each state of a lasting generator, how many workers have drawn from it.
        self.drawn: collections.Counter[str] = collections.Counter()
        self.lock, self.closed = threading.Lock(), False
        # To be told before the study, and after it.
        self.warnings: list[str] = []
        self.doubts: list[str] = []
        POOLS[self.handle] = self

    def ask(self, requests: list[Request], seconds: float) -> list[Answer]:
        raise NotImplementedError

    def close(self) -> None:
        with self.lock:
            self.closed = True
        POOLS.pop(self.handle, None)

    def first_values(self) -> list[Values]:
        return [answer for _, (answer, _) in sorted(self.kept.items()) if isinstance(answer, dict)]

    def serve(self, requests: list[Request], seconds: float) -> list[Reply]:
        kept = [self.kept.get(repr(request)) if self.kept else None for request in requests]
        began = time.monotonic()
        fresh = self.ask([request for request, known in zip(requests, kept) if known is None], seconds)[::-1]
        answered = itertools.takewhile(lambda known: known or fresh, kept)
        answers = [fresh.pop() if known is None else known[0] for known in answered]
        if self.responses is None:
            each = (time.monotonic() - began) / len(answers)
            self.kept.update({repr(request): (answer, each) for request, answer in zip(requests, answers)})
            if any(isinstance(answer, dict) for answer in answers):
                raise InputError("the responses' names are now known")
        elif replayed := sum(known[1] for known in kept if known):
            time.sleep(min(replayed, self.stretch * LONGEST_REPLAY))
        return [self.reply(answer) for answer in answers]

    def reply(self, answer: Answer) -> Reply:
        if isinstance(answer, str):
            return [], answer, []
        numbers: list[float | None] = []
        for k, name in enumerate(self.responses or []):
            value = answer.get(name, answer.get(k, answer.get(None) if k == 0 else None))
            if isinstance(value, str):
                return [], no_number(name, value), []
            numbers.append(value)
        if len(answer) <= len(numbers) and None not in numbers:
            return numbers, "", []
        return numbers, "", [(key, value) for key, value in answer.items() if isinstance(key, str)
                             and not isinstance(value, str) and key not in (self.responses or [])]


class ProcessPool(Pool):
    """Processes of this machine, each with one run at a time."""

    def __init__(self, call: Call, size: int, timeout: float | None, processes: str) -> None:
        self.timeout, self.starter = timeout, Starter(call, size, processes)
        self.workers, self.idle = list(self.starter.first), list(self.starter.first)
        super().__init__()
        self.warnings = self.starter.warnings

    def borrow(self) -> Worker:
        with self.lock:
            if self.closed:
                raise InputError("the study was stopped")
            if self.idle:
                return self.idle.pop()
            self.workers.append(self.starter.another())
            return self.workers[-1]

    def ask(self, requests: list[Request], seconds: float) -> list[Answer]:
        answers: list[Answer] = []
        while len(answers) < len(requests):
            worker = self.borrow()
            try:
                worker.pipe.send((requests[len(answers):], seconds))
                while len(answers) < len(requests):
                    if self.timeout is not None and not worker.pipe.poll(self.timeout):
                        raise TimeoutError
                    answer, drawn, is_last = worker.pipe.recv()
                    if is_last:
                        requests = requests[:len(answers) + 1]
                    answers.append(answer)
                    if drawn:
                        with self.lock:
                            self.drawn.update(set(drawn))
                self.give_back(worker)
            except (EOFError, OSError) as error:
                status = self.retire(worker)
                answers.append(f"it took over {self.timeout} s" if isinstance(error, TimeoutError)
                               else f"its process ended, with status {status}")
                if seconds < math.inf:
                    break
        return answers

    def give_back(self, worker: Worker) -> None:
        with self.lock:
            if self.closed:
                worker.close()
            else:
                self.idle.append(worker)

    def retire(self, worker: Worker) -> int | None:
        try:
            with self.lock:
                if self.closed:
                    raise InputError("the study was stopped") from None
                self.workers.remove(worker)
            return worker.end()
        finally:
            worker.close()

    def close(self) -> None:
        """A busy worker's pipe is left to the thread that reads it."""
        with self.lock:
            workers, idle = self.workers, self.idle
            self.closed, self.workers, self.idle = True, [], []
        for worker in workers:
            worker.end()
        for worker in idle:
            worker.close()
        super().close()
