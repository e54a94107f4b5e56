"""Agreement with other people's implementations."""
import re
import subprocess

import cvxopt
import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from conftest import column, fit, needs_r, rows, save, simsurf


def predict(points, name="prediction"):
    file = save("points.csv", [f"x{j}" for j in range(points.shape[1])], points)
    return np.array(column(rows(simsurf("predict", "m", file).stdout), name))


def data_file(x, y):
    return save("d.csv", [f"x{j}" for j in range(x.shape[1])] + ["y"], np.c_[x, y])


def in_r(script):
    needs_r(*re.findall(r"(\w+)::", script), *re.findall(r"library\((\w+)", script))
    return float(subprocess.check_output(["Rscript", "-e", "set.seed(1); d <- read.csv('d.csv');" + script]))


@pytest.mark.parametrize("options, kernel", [
    ("kernel: gaussian", RBF([2 / 2 ** 0.5, 0.5 / 2 ** 0.5])),
    *[(f"form: radial, smoothness: {nu}", Matern([2, 0.5], nu=nu)) for nu in (0.5, 1.5, 2.5)],
])
def test_kriging_equals_scikit_learn(options, kernel):
    chance = np.random.default_rng(1)
    x, new, variance = chance.uniform(0, 3, (40, 2)), chance.uniform(0, 3, (20, 2)), chance.uniform(0.1, 1, 40)
    y = np.sin(x.sum(1)) + chance.normal(0, 0.2, 40)
    data = save("d.csv", ["x0", "x1", "mean", "variance", "replications"], np.c_[x, y, variance, np.full(40, 5)])
    found = fit(data, f"{{type: kriging, {options}, theta: [0.5, 2], variance: 1.7, mean: 0}}")
    peer = GaussianProcessRegressor(1.7 * kernel, alpha=variance / 5, optimizer=None).fit(x, y)
    mean, sd = peer.predict(new, return_std=True)
    np.testing.assert_allclose(predict(new), mean, atol=1e-8)
    np.testing.assert_allclose(predict(new, "sd"), sd, atol=1e-8)
    assert float(found["log likelihood"]["estimate"]) == pytest.approx(peer.log_marginal_likelihood_value_, rel=1e-8)


@pytest.mark.parametrize("options", ["", "concave: true", "monotone: true", "lipschitz: 0.8",
                                     "concave: true, monotone: true, lipschitz: 1"])
def test_convex_equals_cvxopt(options):
    n, d, chance = 60, 2, np.random.default_rng(2)
    sign = -1 if "concave" in options else 1
    x, weights = chance.uniform(-1, 1, (n, d)), chance.integers(1, 5, n)
    y = sign * (x ** 2).sum(1) + x[:, 0] + chance.normal(0, 0.3, n)
    unit = np.eye(n + n * d)
    slopes = unit[n:]
    limits = [(sign * (unit[i] - unit[j] + (x[j] - x[i]) @ slopes[i * d:i * d + d]), 0)
              for i in range(n) for j in range(n) if i != j]
    if "monotone" in options:
        limits += [(-row, 0) for row in slopes]
    if "lipschitz" in options:
        limits += [(side * row, float(options.split()[-1])) for row in slopes for side in (1, -1)]
    solution = cvxopt.solvers.qp(
        *map(cvxopt.matrix, [np.diag(np.r_[weights, np.full(n * d, 1e-12)]), np.r_[-weights * y, np.zeros(n * d)]]),
        cvxopt.sparse(cvxopt.matrix(np.array([row for row, _ in limits]))), cvxopt.matrix([1.0 * b for _, b in limits]),
        options={"show_progress": False, "abstol": 1e-10, "reltol": 1e-13, "feastol": 1e-9})
    fit(save("d.csv", ["x0", "x1", "mean", "variance", "replications"], np.c_[x, y, np.ones(n), weights]),
        f"{{type: convex, {options}}}")
    np.testing.assert_allclose(predict(x), np.array(solution["x"])[:n, 0], atol=1e-5)


@pytest.mark.parametrize("seed, regimes", [(1, 2), (2, 2), (3, 3), (4, 3)])
def test_em_climbs_at_least_as_high_as_flexmix(seed, regimes):
    chance = np.random.default_rng(seed)
    x, labels = chance.uniform(0, 2, (300, 1)), chance.integers(0, regimes, 300)
    y = labels + np.array([1, -1, 0.3])[labels] * x[:, 0] + chance.normal(0, 0.2 + 0.1 * labels)
    ours = float(fit(data_file(x, y), f"{{type: switching, regimes: {regimes}}}")["log likelihood"]["estimate"])
    theirs = in_r(f"cat(flexmix::stepFlexmix(y ~ x0, data = d, k = {regimes}, nrep = 5, verbose = FALSE)@logLik)")
    assert theirs <= ours < theirs + 10


@pytest.mark.parametrize("ours, theirs, tolerance", [
    ("{type: cart, cp: 0.01}", "rpart(y ~ ., d)", 0.01),
    ("cart", "{t <- rpart(y ~ ., d, cp = 0); prune(t, t$cptable[which.min(t$cptable[, 'xerror']), 'CP'])}", 0.1),
])
def test_cart_agrees_with_rpart(ours, theirs, tolerance):
    chance = np.random.default_rng(5)
    x = chance.uniform(size=(4000, 5))
    truth = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3]
    fit(data_file(x[:3000], truth[:3000] + chance.normal(size=3000)), ours)
    error = np.sqrt(np.mean((predict(x[3000:]) - truth[3000:]) ** 2))
    save("truth.csv", ["y"], truth[3000:, None])
    expected = in_r(f"library(rpart); p <- predict({theirs}, read.csv('points.csv'));"
                    "cat(sqrt(mean((p - read.csv('truth.csv')$y)^2)))")
    assert error == pytest.approx(expected, rel=tolerance)
