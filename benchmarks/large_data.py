"""Kriging and `auto` on large, wide and stepped data."""
import os
import warnings
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.neural_network import MLPRegressor

from harness import Floats, Rows, chosen, columns, faster, predictions, rmse, save, seconds, simsurf
from problems import hartmann


def robot_arm(u: Floats) -> Any:
    return np.abs((u[:, :4] * np.exp(2j * np.pi * u[:, 4:].cumsum(1))).sum(1))


def hidden_hartmann(u: Floats) -> Any:
    return np.array([hartmann(list(row[3:48:8])) for row in u])


def noisy_sample(surface: Any, n: int, d: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The points and their values, saved as d.csv; then new points and their true means."""
    chance = np.random.default_rng(n)
    x, new = chance.uniform(size=(n, d)), chance.uniform(size=(2000, d))
    y = surface(x) + chance.normal(0, 0.05 * surface(new).std(), n)
    save("d.csv", x, y)
    return x, y, new, surface(new)


def scored(model: str, new: Floats, truth: Floats, threads: int = 2) -> tuple[float, str]:
    fitted = simsurf("fit", "d.csv", "--model", model, "--out", "m", threads=threads)
    got = columns(simsurf("predict", "m", save("q.csv", new, truth), threads=2).output)
    error, covered = rmse(got["prediction"], truth), np.mean((got["lower_95"] <= truth) & (truth <= got["upper_95"]))
    return error, f"RMSE {error:.3g}, covers {covered:.0%}, {fitted.seconds:.3g} s"


def vecchia() -> Rows:
    _, _, new, truth = noisy_sample(robot_arm, 2000, 8)
    (near, text), (dense, dense_text) = (scored(f"{{type: kriging, solver: {solver}}}", new, truth)
                                         for solver in ("vecchia", "dense"))
    yield "solver `vecchia`, robot arm, n = 2,000", text, f"dense: {dense_text}", f"{near / dense:.2f}× the error"

    x, y, new, truth = noisy_sample(robot_arm, 200_000, 8)
    one, two = (simsurf("fit", "d.csv", "--model", "kriging", "--out", "m", threads=k).seconds for k in (1, 2))
    peer = MLPRegressor((128, 128), max_iter=20, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = seconds(lambda: peer.fit(x, y))
    yield faster(f"`kriging`, n = 200,000 (RMSE {rmse(predictions('m', new), truth):.3f})", one,
                 f"scikit-learn's MLP ({rmse(peer.predict(new), truth):.3f})", theirs)
    yield faster("the same on two threads", two, "one", one)

    sizes = []
    for n in (100_000, 1_000_000):
        noisy_sample(robot_arm, n, 8)
        sizes.append(simsurf("fit", "d.csv", "--model", "kriging", "--out", "m", threads=2))
    yield ("`kriging`, n = 1,000,000, two threads", f"{sizes[1].seconds:.3g} s, {sizes[1].megabytes:.0f} MB",
           f"100,000: {sizes[0].seconds:.3g} s", f"{sizes[1].seconds / sizes[0].seconds:.1f}× the time")


def large_auto() -> Rows:
    for name, surface, n, d in [("robot arm", robot_arm, 20_000, 8), ("robot arm", robot_arm, 200_000, 8),
                                ("Hartmann's 6 among 50", hidden_hartmann, 500, 50),
                                ("Hartmann's 6 among 50", hidden_hartmann, 2000, 50)]:
        if chosen(f"{name} {n};"):
            _, _, new, truth = noisy_sample(surface, n, d)
            (ours, text), (theirs, other) = scored("auto", new, truth), scored("kriging", new, truth)
            # Kriging's time at the largest size is a row of `vecchia`.
            other = other.rpartition(", ")[0] if n == 200_000 else other
            yield f"`auto`, {name}, n = {n:,}", text, f"`kriging`: {other}", f"{ours / theirs:.2f}× the error"


def tables() -> Rows:
    for name in ["concrete", "energy"] if "SIMSURF_DATA" in os.environ else []:
        data = np.loadtxt(f"{os.environ['SIMSURF_DATA']}/{name}.csv", delimiter=",", skiprows=1)
        x, y = data[:, :-1], data[:, -1]
        folds = np.random.default_rng(0).permutation(len(y)) % 5
        ours, theirs = np.zeros(len(y)), np.zeros(len(y))
        for fold in range(5):
            seen = folds != fold
            inputs = ",".join(f"x{j}" for j in range(x.shape[1]))
            simsurf("fit", save("d.csv", x[seen], y[seen]), "--inputs", inputs, "--out", "m", threads=2)
            ours[~seen] = predictions("m", x[~seen])
            theirs[~seen] = HistGradientBoostingRegressor(max_iter=1000, max_leaf_nodes=8, learning_rate=0.05,
                                                          min_samples_leaf=5).fit(x[seen], y[seen]).predict(x[~seen])
        yield (f"`auto` on {name}, 5 folds", f"RMSE {rmse(ours, y):.3g}",
               f"HistGradientBoosting: {rmse(theirs, y):.3g}", f"{rmse(ours, y) / rmse(theirs, y):.2f}× the error")
