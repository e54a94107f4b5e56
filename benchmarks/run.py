"""Prints the table of docs/benchmarks.md. Name some benchmarks to run only those."""
import contextlib
import sys
import tempfile

import accuracy
import batches
import calibration
import clusters
import decisions
import fitting
import fronts
import large_data
import networks
import simulation
import studies
import workers

BENCHMARKS = [simulation.queues, simulation.painting, batches.scaling, batches.estimates, fitting.reading, fitting.mls,
              fitting.dense_kriging, fitting.sparse_kriging, fitting.convex, fitting.large_convex, fitting.cart,
              fitting.auto_speed, accuracy.auto_accuracy, calibration.calibration, decisions.searches,
              decisions.rivals, decisions.few_runs, decisions.exact, decisions.clinic, decisions.guarantees,
              decisions.refining, fronts.fronts, networks.networks,
              networks.processes, large_data.vecchia, large_data.large_auto, large_data.tables, studies.studies,
              studies.python, workers.busy_workers, workers.parallel_gaps, workers.kills,
              fitting.workbook, clusters.slurm, clusters.dask, clusters.many_workers, clusters.tickets,
              fitting.sparse_growth]


def main() -> None:
    known = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    if set(sys.argv[1:]) - set(known):
        sys.exit("The benchmarks are: " + ", ".join(known))
    print("| what | simsurf | compared with | result |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for row in known[name]():
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
