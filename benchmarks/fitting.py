"""Metamodels and data files against their peers."""
import csv
import subprocess
import warnings
from pathlib import Path

import cvxopt
import numpy as np
import openturns as ot
import pandas
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

import numpy_mls
from harness import BUILD, Floats, Rows, faster, predictions, rmse, run, save, seconds, simsurf, timing

ONE_CELL = ("macro_replications=1", "sweep=[]", "simulator.dimension=75", "run_length.rsd=0.05")


def sample(n: int, d: int, seed: int = 1) -> tuple[Floats, Floats, Floats]:
    """Points, a smooth surface with interactions, and that surface with noise."""
    chance = np.random.default_rng(seed)
    x = chance.uniform(size=(n, d))
    truth = np.sin(3 * x[:, 0] + 2 * x[:, 1]) + (x ** 2 * np.roll(x, 1, 1)).sum(1)
    return x, truth, truth + chance.normal(0, 0.1, n)


def best_of_three(command: list[str]) -> float:
    """For a program that prints its own seconds."""
    return min(float(subprocess.check_output(command)) for _ in range(3))


def mls() -> Rows:
    run("mg1-demo", *ONE_CELL, "design.points=150000", "noise=gaussian", "metamodels=[mls]")
    ours = timing("fit_seconds") + timing("predict_seconds")
    x = np.random.default_rng(1).uniform(size=(150_000, 75))
    truth = (0.8 + 0.15 * x[:, -1]) / (0.2 - 0.15 * x[:, -1])
    y = truth * np.random.default_rng(2).normal(1, 0.05, len(x))
    theirs = 10 * seconds(lambda: [numpy_mls.predict(x, y, (0.05 * truth) ** 2, 0.1 + 0.8 * at) for at in x[:15]])
    yield faster("`mls`, 150 predictions, d = 75, n = 150,000", ours, "NumPy, 15 times 10", theirs)
    whole = run("mg1-demo", *ONE_CELL, "design.points=250000", "run_length.rsd=0.25", threads=2)
    yield "a macro-replication, d = 75, n = 250,000", f"{whole.megabytes:.0f} MB", "", ""


def reading() -> Rows:
    x, _, y = sample(1_000_000, 9)
    save("big.csv", x, y)
    timer = [str(BUILD / "benchmarks/simsurf_timer"), "read", "big.csv"]
    yield faster("reading and grouping 1,000,000 × 10", best_of_three(timer),
                 "pandas.read_csv", min(seconds(lambda: pandas.read_csv("big.csv")) for _ in range(3)))
    simsurf("fit", save("small.csv", x[:100_000], y[:100_000]), "--model", "additive", "--out", "m")
    few, many = (simsurf("predict", "m", file).megabytes for file in ("small.csv", "big.csv"))
    yield "`predict`, 1,000,000 rows", f"{many:.0f} MB", f"100,000 rows: {few:.0f} MB", f"{many / few:.2f}× the memory"


def workbook() -> Rows:
    x, _, y = sample(100_000, 9)
    pandas.DataFrame(np.c_[x, y], columns=[*"abcdefghi", "y"]).to_excel("big.xlsx", index=False)
    yield faster("a workbook of 100,000 × 10",
                 best_of_three([str(BUILD / "benchmarks/simsurf_timer"), "read", "big.xlsx"]), "pandas.read_excel",
                 seconds(lambda: pandas.read_excel("big.xlsx")))


def dense_kriging() -> Rows:
    (x, _, y), (new, truth, _) = sample(1000, 8), sample(1000, 8, 2)
    ours = simsurf("fit", save("d.csv", x, y), "--model", "{type: kriging, starts: 1}", "--out", "m").seconds
    what = f"`kriging`, n = 1,000, d = 8, one start (held-out RMSE {rmse(predictions('m', new), truth):.4f})"
    peer = GaussianProcessRegressor(ConstantKernel() * Matern(np.ones(8), nu=2.5) + WhiteKernel(0.1), normalize_y=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = seconds(lambda: peer.fit(x, y))
    yield faster(what, ours, f"scikit-learn ({rmse(peer.predict(new), truth):.4f})", theirs)
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    ot.ResourceMap.SetAsBool("GeneralLinearModelAlgorithm-UseAnalyticalAmplitudeEstimate", False)
    algorithm = ot.KrigingAlgorithm(x, y[:, None], ot.MaternModel([1.0] * 8, 2.5), ot.ConstantBasisFactory(8).build())
    algorithm.setNoise([0.01] * len(y))  # it cannot estimate the noise, so it is told
    algorithm.setOptimizationBounds(ot.Interval([0.05] * 9, [50.0] * 9))
    theirs = seconds(algorithm.run)
    error = rmse(np.array(algorithm.getResult().getMetaModel()(new))[:, 0], truth)
    yield faster("the same", ours, f"OpenTURNS ({error:.4f})", theirs)


def sparse_kriging() -> Rows:
    Path("grid.yaml").write_text("simulator: assortment\ndesign: {type: sparse-grid, level: 4}\n"
                                 "metamodels: [{type: sparse-kriging, theta: 0.01, variance: 1e4}]\n")
    Path("grid.csv").write_text(simsurf("simulate", "grid.yaml", "--set", "replications=1").output)
    fitted = simsurf("fit", "grid.csv", "--out", "m", "--model",
                     "{type: sparse-kriging, theta: 0.01, variance: 1e4, noise_variance: 100}")
    inputs = pandas.read_csv("grid.csv", nrows=1).iloc[:, :50]
    (inputs.loc[[0] * 1000] + np.random.default_rng(1).uniform(-4, 4, (1000, 50))).to_csv("new.csv", index=False)
    predicted = simsurf("predict", "m", "new.csv", "--mean-only")
    x, _, y = sample(10_000, 50)
    theirs = seconds(lambda: GaussianProcessRegressor(Matern(nu=0.5), alpha=0.01, optimizer=None).fit(x, y))
    yield faster(f"`sparse-kriging`, d = 50, n = 182,001: `fit` from CSV and `predict` of 1,000 means "
                 f"({max(fitted.megabytes, predicted.megabytes):.0f} MB)", fitted.seconds + predicted.seconds,
                 "scikit-learn, one fixed fit at n = 10,000", theirs)
    wide = run("grid.yaml", "simulator=lp", "design={type: random-sparse-grid, points: 20000}",
               "metamodels=[sparse-kriging]", threads=2)
    yield ("`sparse-kriging`, d = 816, n = 20,000, parameters estimated, two threads",
           f"{timing('fit_seconds'):.3g} s, {wide.megabytes:.0f} MB", "", wide.output.split()[-2] + " RERMSE")


def convex() -> Rows:
    (x, _, y), n = sample(200, 2), 200
    i, j = np.nonzero(1 - np.eye(n))
    row = np.arange(len(i))
    pairs = cvxopt.spmatrix(np.r_[np.ones(len(i)), -np.ones(len(i)), (x[j] - x[i]).T.ravel()].tolist(),
                            np.tile(row, 4).tolist(), np.r_[i, j, n + 2 * i, n + 2 * i + 1].tolist())
    theirs = seconds(lambda: cvxopt.solvers.qp(
        cvxopt.spdiag([1.0] * n + [0.0] * 2 * n), cvxopt.matrix(np.r_[-y, np.zeros(2 * n)]), pairs,
        cvxopt.matrix(np.zeros(len(i))), options={"show_progress": False}))
    ours = min(simsurf("fit", save("d.csv", x, y), "--model", "convex", "--out", "m").seconds for _ in range(3))
    yield faster("`convex`, n = 200, d = 2, the whole command", ours, "cvxopt, sparse", theirs)


def large_convex() -> Rows:
    for n in (5000, 50_000):
        x, _, y = sample(n, 4)
        done = simsurf("fit", save("d.csv", x, y), "--model", "{type: convex, tolerance: 1e-4}", "--out", "m")
        violation = float(done.output.split("relative violation")[1].split()[0])
        yield (f"`convex`, n = {n:,}, d = 4, to a tolerance of 1e-4", f"{done.seconds:.0f} s, {done.megabytes:.0f} MB",
               "", f"violation {violation:.1g}")


def sparse_growth() -> Rows:
    def rows(name: str, *settings: str) -> Rows:
        run(f"zhang2020-{name}", *settings)
        with open("out/results.csv") as results, open("out/timings.csv") as timings:
            for row, times in zip(csv.DictReader(results), csv.DictReader(timings)):
                yield (f"`{row['metamodel']}` on `{name}`, n = {int(row['design.points']):,}",
                       f"RMSE {float(row['rmse']):.3g}", "", f"{float(times['fit_seconds']):.2g} s to fit")

    yield from rows("rastrigin")
    yield from rows("griewank", "design.type=random-sparse-grid", "macro_replications=1", "prediction.points=200",
                    "sweep=[{design.points: [2000, 8000, 16000, 32000, 128000]}]", "metamodels=[sparse-kriging]")


def cart() -> Rows:
    x, _, y = sample(20_000, 10)
    timer = [str(BUILD / "benchmarks/simsurf_timer"), "fit", save("d.csv", x, y), "{type: cart, cp: 1e-5}"]
    script = "library(rpart); d <- read.csv('d.csv'); cat(system.time(rpart(y ~ ., d, cp = 1e-5, xval = 0, " \
             "maxcompete = 0, maxsurrogate = 0))[3])"
    yield faster("`cart`, n = 20,000, d = 10, the fit alone", best_of_three(timer), "rpart",
                 best_of_three(["Rscript", "-e", script]))


def auto_speed() -> Rows:
    run("mg1-demo", *ONE_CELL, "design.points=150000", "metamodels=[auto]", threads=2)
    yield faster("`auto`, d = 75, n = 150,000, two threads", timing("fit_seconds"),
                 "simulating that data at RSD 0.05", timing("simulate_seconds"))
