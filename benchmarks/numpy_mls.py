"""The procedure of `mls` with its default options, written straightforwardly in NumPy."""
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from harness import Floats


def second_derivatives(offsets: Floats, y: Floats, n: int) -> Floats:
    d = offsets.shape[1]
    terms = np.c_[np.ones(len(y)), offsets, offsets ** 2, offsets ** 3]
    best, found = -np.inf, np.zeros(d)
    for k in range(7 * d, max(min(20 * d, n // d), 7 * d) + 1, d):
        beta = np.linalg.lstsq(terms[:k], y[:k], rcond=None)[0]
        r_squared = 1 - np.sum((y[:k] - terms[:k] @ beta) ** 2) / np.sum((y[:k] - y[:k].mean()) ** 2)
        if r_squared > best:
            best, found = r_squared, 2 * beta[1 + d:1 + 2 * d]
    return found


def half_widths(curvature: Floats, mass: float, n: int) -> Floats:
    logs, free = np.full(len(curvature), np.log(0.5)), np.ones(len(curvature), bool)
    while free.any():
        roots = 0.5 * np.log(curvature[free])
        trial = (np.log(mass / n) - len(logs) * np.log(2) - logs[~free].sum() + roots.sum()) / free.sum() - roots
        if trial.max() <= np.log(0.5):
            logs[free] = trial
            break
        free[np.flatnonzero(free)[trial > np.log(0.5)]] = False
    return np.asarray(np.exp(logs))


def local_fit(offsets: Floats, y: Floats, kernel: Floats) -> float:
    d = offsets.shape[1]
    share = kernel / kernel.sum()
    root, centred, (j, k) = np.sqrt(share), offsets - share @ offsets, np.triu_indices(d)
    candidates = centred[:, j] * centred[:, k]
    candidates = root[:, None] * (candidates - share @ candidates)
    candidates /= np.linalg.norm(candidates, axis=0)
    terms = root[:, None] * np.c_[np.ones(len(y)), offsets]
    for _ in range(d + 1):
        beta = np.linalg.lstsq(terms, root * y, rcond=None)[0]
        residual = root * y - terms @ beta
        correlations = np.abs(candidates.T @ residual) / np.linalg.norm(residual)
        best = int(correlations.argmax())
        statistic = correlations[best] * np.sqrt(max(1 / np.sum(share ** 2) - terms.shape[1], 0))
        if correlations[best] <= 0.2 or statistic < norm.isf(0.05 / (d * (d + 1))):
            break
        terms = np.c_[terms, root * offsets[:, j[best]] * offsets[:, k[best]]]
    return float(beta[0])


def predict(x: Floats, y: Floats, mean_variances: Floats, at: Floats) -> float:
    n, d = x.shape
    offsets = x - at
    nearest = np.argsort((offsets ** 2).sum(1))[:20 * d]
    curvature = np.abs(second_derivatives(offsets[nearest], y[nearest], n))
    variance = mean_variances[nearest[:5 * d]].mean()

    def amse(mass: float) -> float:
        bias = half_widths(curvature, mass, n) ** 2 @ curvature * (d + 1) / (3 * (d + 3))
        return float(bias ** 2 / 4 + 2 * (d + 1) / (d + 2) * variance / mass)

    h = half_widths(curvature, minimize_scalar(amse, bounds=(11 * d + 1, 2000), method="bounded").x, n)
    kernel = 1 - np.abs(offsets / np.maximum(h, 2 * h - np.minimum(at, 1 - at))).max(1)
    return local_fit(offsets[kernel > 0], y[kernel > 0], kernel[kernel > 0])
