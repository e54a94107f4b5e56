"""The processes that run a user's function: forks where that is safe, and otherwise fresh interpreters, from loky."""
import contextlib
import ctypes
import importlib
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from multiprocessing.connection import Connection, Pipe
from typing import Any

import numpy as np

from . import _core
from ._calls import Call
from ._common import InputError
from ._reach import Reach
from ._repeats import GeneratorWatch, lasting_generators

# Libraries whose own threads a fork loses, by a part of their file's path.
THREADED = {"libjvm": "Java", "libjulia": "Julia", "libcuda.": "CUDA", "polars": "Polars", "jaxlib": "JAX",
            "libtensorflow": "TensorFlow", "cygrpc": "gRPC", "omppool": "Numba", "duckdb": "DuckDB",
            "onnxruntime": "ONNX Runtime"}
# Their threads are made to live with forks.
NOTEBOOK_PACKAGES = ("ipykernel", "IPython", "zmq", "debugpy", "pydevd", "_pydev", "tqdm")
OMP_PAUSE_SOFT = 1

# The ends of pipes that no fork may keep open, lest a process's end go unnoticed.
PRIVATE_ENDS: set[Connection] = set()
STARTING = threading.Lock()
is_loading = False


def after_any_fork() -> None:
    global STARTING
    STARTING = threading.Lock()
    while PRIVATE_ENDS:
        PRIVATE_ENDS.pop().close()


os.register_at_fork(after_in_child=after_any_fork)


def openmp_runtimes(prefixes: tuple[str, ...] = ("libgomp", "libomp", "libiomp")) -> list[ctypes.CDLL]:
    return [ctypes.CDLL(path) for path in _core.loaded_libraries() if os.path.basename(path).startswith(prefixes)]


def end_openmp_threads() -> bool:
    """GNU OpenMP would wait for ever for its threads in a fork. It starts new ones when it next needs them."""
    return all([hasattr(runtime, "omp_pause_resource_all") and runtime.omp_pause_resource_all(OMP_PAUSE_SOFT) == 0
                for runtime in openmp_runtimes(("libgomp",))])


def threaded_libraries() -> list[str]:
    paths = " ".join("/".join(path.split("/")[-2:]) for path in _core.loaded_libraries())
    return [name for part, name in THREADED.items() if part in paths]


def has_other_threads() -> bool:
    """One of them may hold a lock at the moment of a fork, where nothing would ever release it."""
    def is_harmless(thread: threading.Thread) -> bool:
        makers = [type(thread).__module__, getattr(getattr(thread, "_target", None), "__module__", None) or ""]
        # The library's own threads are unknown to Python, which lists them as dummies.
        return thread is threading.current_thread() or type(thread).__name__ == "_DummyThread" \
            or any(maker.startswith(NOTEBOOK_PACKAGES) for maker in makers)
    return not all(map(is_harmless, threading.enumerate()))


def import_loky() -> Any:
    """Debian has it only within joblib."""
    for name in ("loky", "joblib.externals.loky"):
        with contextlib.suppress(ImportError):
            return importlib.import_module(f"{name}.backend")
    raise InputError("fresh processes need the package loky or joblib; install one")


def drop_store_locks() -> None:
    """A fork shares its parent's lock on each output folder that is in use."""
    for number in map(int, os.listdir("/dev/fd")):
        with contextlib.suppress(OSError):
            os.stat("store.sqlite", dir_fd=number)
            # The number stays taken, so that closing it later harms no other file.
            with open(os.devnull) as nothing:
                os.dup2(nothing.fileno(), number, inheritable=False)


def share_cores(threads: int) -> None:
    """OpenMP's threads spin while they wait, so more of them than cores is very slow."""
    os.environ["OMP_NUM_THREADS"] = str(threads)
    for runtime in openmp_runtimes():
        with contextlib.suppress(AttributeError):
            runtime.omp_set_num_threads(threads)


def answer_requests(call: Call, pipe: Connection, generators: list[Any]) -> None:
    PRIVATE_ENDS.add(pipe)
    watch = GeneratorWatch(generators, "seed" in call.extras)
    with contextlib.suppress(EOFError):
        while True:
            requests, seconds = pipe.recv()
            end = time.monotonic() + seconds
            for request in requests:
                answer = call(request)
                sys.stdout.flush()
                # After a slow run the rest go back, so that it is stored at once.
                is_last = time.monotonic() > end
                pipe.send((answer, watch.after_run(), is_last))
                if is_last:
                    break


def held_by(call: Call) -> dict[str, str]:
    return Reach([call.function, call.fixed, call.levels], in_memory=True).parts


def work_afresh(pipe: Connection, lifeline: Connection, threads: int | None) -> None:
    """First says why it cannot stand in for its parent, or nothing."""
    global is_loading
    _core.end_group_with(lifeline.fileno())
    if threads:
        share_cores(threads)
    try:
        is_loading = True
        pickled, expected, float_errors, recursion_limit = pipe.recv()
        call = pickle.loads(pickled)
        is_loading = False
        np.seterr(**float_errors)
        sys.setrecursionlimit(recursion_limit)
        found = held_by(call)
        differing = [name for name in expected if found.get(name) != expected[name]]
    except (Exception, SystemExit) as error:
        return pipe.send(f"loading it raised {error!r}")
    pipe.send(f"{differing[-1]} would be different there" if differing else "")
    answer_requests(call, pipe, lasting_generators())


class Worker:
    """A process that ends, with all that it has started, when this object is closed or its owner dies."""

    pid: int

    def __init__(self) -> None:
        with STARTING:
            self.pipe, far_end = Pipe()
            far_lifeline, self.lifeline = Pipe(duplex=False)
            PRIVATE_ENDS.update([self.pipe, self.lifeline])
            with far_end, far_lifeline:
                self.start(far_end, far_lifeline)

    def start(self, pipe: Connection, lifeline: Connection) -> None:
        raise NotImplementedError

    def wait(self) -> int | None:
        raise NotImplementedError

    def end(self) -> int | None:
        """Returns its exit status."""
        for kill in (os.killpg, os.kill):
            with contextlib.suppress(ProcessLookupError):
                kill(self.pid, signal.SIGKILL)
        return self.wait()

    def close(self) -> None:
        with STARTING:
            for end in (self.pipe, self.lifeline):
                PRIVATE_ENDS.discard(end)
                end.close()


class Fork(Worker):
    """It has all that its parent had: open files, connections, and whatever was changed in any module."""

    def __init__(self, call: Call, generators: list[Any], threads: int | None) -> None:
        self.call, self.generators, self.threads = call, generators, threads
        super().__init__()

    def start(self, pipe: Connection, lifeline: Connection) -> None:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        threads = self.threads if end_openmp_threads() else 1
        with warnings.catch_warnings():
            # Python warns of any other thread, and cannot know that the library's own are idle.
            warnings.simplefilter("ignore", DeprecationWarning)
            self.pid = os.fork()
        if self.pid != 0:
            return
        try:
            _core.end_group_with(lifeline.fileno())
            drop_store_locks()
            if threads:
                share_cores(threads)
            answer_requests(self.call, pipe, self.generators)
        finally:
            os._exit(0)

    def wait(self) -> int | None:
        with contextlib.suppress(ChildProcessError):
            return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return None


class Fresh(Worker):
    """It gets the function by cloudpickle, and checks that all which that reaches is as in its parent."""

    def __init__(self, parcel: tuple[Any, ...], threads: int | None) -> None:
        self.parcel, self.threads = parcel, threads
        super().__init__()

    @staticmethod
    def pack(call: Call) -> tuple[Any, ...]:
        reduction = importlib.import_module(f"{import_loky().__name__}.reduction")
        return bytes(reduction.dumps(call)), held_by(call), np.geterr(), sys.getrecursionlimit()

    def start(self, pipe: Connection, lifeline: Connection) -> None:
        self.process = import_loky().get_context("loky").Process(target=work_afresh,
                                                                 args=(pipe, lifeline, self.threads))
        self.process.start()
        self.pid = self.process.pid

    def wait(self) -> int | None:
        self.process.join()
        return int(self.process.exitcode or 0)


def start_fresh(parcel: tuple[Any, ...], count: int, threads: int | None) -> list[Worker]:
    """They load the function at the same time."""
    workers: list[Worker] = []
    try:
        for _ in range(count):
            workers.append(Fresh(parcel, threads))
        for worker in workers:
            worker.pipe.send(parcel)
        for worker in workers:
            if refusal := worker.pipe.recv():
                raise InputError(refusal)
        return workers
    except BaseException:
        for worker in workers:
            worker.end()
            worker.close()
        raise


class Starter:
    """Starts a study's workers, all in one way."""

    def __init__(self, call: Call, size: int, processes: str) -> None:
        if processes not in ("auto", "fork", "fresh"):
            raise InputError(f"processes is {processes!r}; it must be 'auto', 'fork' or 'fresh'")
        if is_loading:
            raise InputError("the function's module starts a study when it is imported")
        self.call, self.warnings = call, list[str]()
        self.threads = None if "OMP_NUM_THREADS" in os.environ else max(_core.usable_cores() // size, 1)
        self.parcel: tuple[Any, ...] | None = None
        libraries = threaded_libraries()
        if processes == "fresh" or (processes == "auto" and (libraries or has_other_threads())):
            try:
                self.parcel = Fresh.pack(call)
                self.first = start_fresh(self.parcel, size, self.threads)
                return
            except Exception as error:
                self.parcel, why = None, f"the function cannot go to a fresh process ({error})"
            if processes == "fresh":
                raise InputError(f"{why}; mend that, or leave out processes=")
            if libraries:
                self.warnings.append(f"{why}, so it runs in forks, where {' and '.join(libraries)} may hang. If the "
                                     "function does not use that, processes='fork' ends this warning")
        self.generators = lasting_generators()
        self.first = [self.another() for _ in range(size)]

    def another(self) -> Worker:
        if self.parcel is None:
            return Fork(self.call, self.generators, self.threads)
        return start_fresh(self.parcel, 1, self.threads)[0]
