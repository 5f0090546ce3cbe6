"""How often 95% intervals from `mcmc.fit` hold the truth, though it stops on a diagnostic."""

import warnings
from collections import Counter

import numpy as np

from mclib import ReliabilityWarning, mcmc
from tests.benchmarks.fitting import heading, line

RUNS = 200
READINGS = np.array([9.2, 11.5, 10.1, 8.4, 10.8, 9.7, 12.0, 10.3, 9.9, 11.1])
COUNTS = np.array([0.5, 1, 2, 5])
SIDES = np.array([1, 1000, 0.001, 2, 3])


def readings(mu, sigma):
    squares = np.sum((READINGS - mu[:, None]) ** 2, axis=1)
    return -squares / (2 * sigma**2) - (len(READINGS) + 1) * np.log(sigma)


def banana(x):
    return -(x[:, 0] ** 2) / 2 - 2 * (x[:, 1] - x[:, 0] ** 2) ** 2


def box(x):
    return np.where(np.all((x > 0) & (x < SIDES), axis=1), 0, -np.inf)


# The arguments of `fit`, a quantity, and its exact mean.
CASES = {
    "Mean and variance of ten readings": (
        [readings, {"mu": 0, "sigma": 1}, None, {"sigma": (0, None)}],
        lambda mu, sigma: np.column_stack([mu, sigma**2]),
        [READINGS.mean(), READINGS.var() * len(READINGS) / (len(READINGS) - 3)],
    ),
    "Dirichlet, 4 shares": (
        [lambda w: np.log(w) @ (COUNTS - 1), {"w": [0.25] * 4}, None, {"w": "simplex"}],
        None,
        COUNTS / COUNTS.sum(),
    ),
    "Banana": ([banana, [5, 5]], None, [0, 1]),
    "Laplace, 20-D": (
        [lambda x: -np.abs(x - 3).sum(axis=1), np.zeros(20), lambda x: np.sign(3 - x)],
        None,
        3,
    ),
    "A box with no bounds declared": ([box, SIDES / 10], None, SIDES / 2),
}


def one_run(arguments, quantity, exact, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        trace = mcmc.fit(*arguments, rng=seed)
        low, high = trace.estimate(quantity).interval()
    return (low < exact) & (exact < high), bool(caught), type(trace.kernel).__name__


def compare():
    heading("Target", "Ended on", f"Warned, of {RUNS}", "Covered: all means", "Worst mean")
    for name, case in CASES.items():
        covered, warned, kernels = zip(*(one_run(*case, seed) for seed in range(RUNS)))
        shares = np.mean(covered, axis=0)
        ended_on = ", ".join(f"{kernel} {count}" for kernel, count in Counter(kernels).items())
        line(name, ended_on, sum(warned), f"{shares.mean():.1%}", f"{shares.min():.1%}")
