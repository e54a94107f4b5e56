"""The runner: threads, ranks, the store, memory and estimates."""
import re
import statistics
import subprocess

from harness import BUILD, Rows, faster, run, simsurf

MPIRUN = ("mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader",
          "--mca", "oob_tcp_if_include", "lo", "-n", "2")


def scaling() -> Rows:
    job = ("mg1-demo", "macro_replications=150")
    rounds = [(run(*job).seconds, run(*job, threads=2).seconds, run(*job, launcher=MPIRUN).seconds) for _ in range(3)]
    one, threads, ranks = (statistics.median(times[k] for times in rounds) for k in range(3))
    yield faster("the demo, 150 macro-replications, two threads", threads, "one thread", one)
    yield faster("the same on two MPI ranks of one thread", ranks, "one thread", one)
    output = subprocess.check_output([BUILD / "benchmarks/simsurf_timer", "store", "mg1-demo", "timed"])
    stored, total = map(float, output.split())
    yield "the store, in the demo", f"{stored:.3f} s", f"the run: {total:.3g} s", f"{100 * stored / total:.1f}%"
    few, many = (run("mg1-demo", "run_length.rsd=0.25", f"macro_replications={count}", threads=2).megabytes
                 for count in (100, 1000))
    yield "1,000 macro-replications", f"{many:.0f} MB", f"100: {few:.0f} MB", f"{many / few:.2f}× the memory"


def estimates() -> Rows:
    for spec in ["mg1-demo", "zhang2020-griewank", "glynn2012-common-random-numbers"]:
        output = simsurf("run", spec, "--dry-run", threads=2).output
        number, unit = re.findall(r"about ([\d.]+) (\w+)", output)[0]
        estimate, actual = float(number) * {"s": 1, "min": 60}[unit], run(spec, threads=2).seconds
        yield f"`--dry-run` of {spec}", f"{estimate:.3g} s", f"the run: {actual:.3g} s", f"{estimate / actual:.2f}×"
