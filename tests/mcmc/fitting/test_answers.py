"""`fit` against exact answers. Any warning fails a test, unless it is expected."""

import numpy as np
import pytest
from scipy import special, stats

from mclib import Estimate, ReliabilityWarning, check, diagnostics, evidence, mcmc, targets
from tests import posteriors
from tests.benchmarks import coverage
from tests.benchmarks.fitting_scores import is_right

POSITIVE = (0, None)


def agrees(trace, mean, sd, f=lambda x: x):
    """Check the first two moments, in units of the exact standard deviation."""
    check.close(trace.estimate(lambda rows: (f(rows) - mean) / sd), 0, resolution=0.25)
    check.close(trace.estimate(lambda rows: ((f(rows) - mean) / sd) ** 2), 1, resolution=0.6)


def converged(trace, ess=1000):
    return diagnostics.ess(trace.draws).min() >= ess and trace.rhat.max() <= 1.01


def bell(x):
    return -np.sum(x**2, axis=1) / 2


def funnel(x):
    return -(x[:, 0] ** 2) / 18 - x[:, 0] * 4.5 + bell(x[:, 1:]) * np.exp(-x[:, 0])


@pytest.mark.parametrize("power", [0, 4, 8, 20])
def test_scales_that_differ_hugely(power):
    scales = np.logspace(-power, power, 4)
    trace = mcmc.fit(lambda x: stats.norm.logpdf(x, 3 * scales, scales).sum(1), np.ones(4), rng=0)
    agrees(trace, 3 * scales, scales)
    assert converged(trace)


def test_a_start_a_billion_widths_away():
    agrees(mcmc.fit(lambda x: bell(x - 1e9), [0, 0], rng=0), 1e9, 1)


def test_a_cubic_in_the_year_as_published(rng):
    design = np.vander(np.arange(1950.0, 2021), 4)
    y = rng.normal(0.01 * (design[:, 2] - 1980) ** 2)
    axes, _ = np.linalg.qr(design)
    trace = mcmc.fit(lambda x: bell(y - x @ design.T), np.zeros(4), rng=0)
    agrees(trace, y @ axes, 1, lambda x: x @ design.T @ axes)


def test_single_precision():
    agrees(mcmc.fit(lambda x: np.float32(bell(x - 2) - 1000), np.zeros(3), rng=0), 2, 1)


@pytest.mark.parametrize("grad", [None, lambda x: np.sign(3 - x)], ids=["differences", "given"])
def test_kinks_in_many_dimensions_go_to_hmc(grad):
    trace = mcmc.fit(lambda x: -np.abs(x - 3).sum(axis=1), np.zeros(20), grad, rng=0)
    agrees(trace, 3, np.sqrt(2))
    assert isinstance(trace.kernel, mcmc.HMC) and converged(trace)
    assert ("your gradient" in trace.explain()) == (grad is not None)


def test_undeclared_edges_go_to_slices():
    trace = mcmc.fit(coverage.box, coverage.SIDES / 10, rng=0)
    agrees(trace, coverage.SIDES / 2, coverage.SIDES / np.sqrt(12))
    assert isinstance(trace.kernel, mcmc.Slice) and "edges" in trace.explain()


def test_a_summit_on_an_edge():
    agrees(mcmc.fit(stats.expon(scale=1e-4).logpdf, [3.0], rng=0), 1e-4, 1e-4)


def test_the_arms_of_a_banana_are_not_lost():
    runs = [mcmc.fit(coverage.banana, [5, 5], rng=seed).draws[..., 1].mean() for seed in range(8)]
    # Each run is worth at least 1,000 draws, of standard deviation 1.5.
    check.close(Estimate(runs, np.full(8, 1.5 / np.sqrt(1000))), 1)


def test_a_centred_hierarchy_whose_summit_is_a_spike(rng):
    y = rng.normal(100, 5, 20)

    def log_density(mu, tau, theta):
        return bell(y - theta) + bell((theta - mu[:, None]) / tau[:, None]) - 20 * np.log(tau)

    start = {"mu": 0, "tau": 1, "theta": np.zeros(20)}
    trace = mcmc.fit(log_density, start, bounds={"tau": POSITIVE}, rng=0)
    taus = np.arange(0.005, 30, 0.01)
    chances = special.softmax(-9.5 * np.log1p(taus**2) - 10 * y.var() / (1 + taus**2))
    check.close(trace.estimate(lambda tau: tau), chances @ taus, resolution=0.15)


@pytest.mark.parametrize(("distance", "dim"), [(5, 1), (500, 1), (10, 5)])
def test_modes_that_the_starts_reach_get_their_shares(distance, dim):
    def log_density(x):
        return np.logaddexp(np.log(0.2) + bell(x + distance), np.log(0.8) + bell(x - distance))

    trace = mcmc.fit(log_density, np.zeros(dim), rng=0)
    check.close(trace.estimate(lambda x: x[:, 0] < 0), 0.2)


@pytest.mark.parametrize("seed", range(5))
def test_a_rugged_density_is_searched_further(seed, rng):
    times = rng.uniform(0, 100, 60)
    y = rng.normal(3 * np.sin(2 * np.pi * times / 7), 0.5)

    def log_density(period, a, b):
        angles = 2 * np.pi * times / period[:, None]
        wave = a[:, None] * np.sin(angles) + b[:, None] * np.cos(angles)
        return bell((y - wave) / 0.5) - (a**2 + b**2) / 8

    start = {"period": 10, "a": 1, "b": 0}
    trace = mcmc.fit(log_density, start, bounds={"period": (2, 30)}, rng=seed)
    check.close(Estimate(trace["period"].mean(), trace["period"].std()), 7, resolution=0.1)
    assert "more with next to no mass" in trace.explain()


def test_each_of_several_named_starts_is_climbed_from():
    modes = targets.GaussianMixture([0.3, 0.7], [1, 7000], 1.0)
    trace = mcmc.fit(lambda x: modes.log_density(x[:, None]), [{"x": 0}, {"x": 6990}], rng=0)
    check.close(trace.estimate(lambda x: x < 3000), 0.3)


def test_each_row_of_start_is_climbed_from():
    modes = targets.GaussianMixture([0.3, 0.7], [[-900, 0], [20, 7000]], [0.01, 3.0])
    trace = mcmc.fit(modes.log_density, [[-899, 1], [0, 6990]], rng=0)
    check.close(trace.estimate(lambda x: x[:, 0] < -400), 0.3)


def test_modes_that_no_kernel_crosses_are_named():
    def log_density(x):
        return np.logaddexp(*(-np.hypot(1, 3 * (x - m)).sum(axis=1) / 3 for m in (-30, 30)))

    with pytest.warns(ReliabilityWarning, match="hills or more, which may be separate modes"):
        mcmc.fit(log_density, np.zeros(25), budget=2_000_000, rng=0)


def test_a_funnel_warns_and_says_where():
    with pytest.warns(ReliabilityWarning, match="likeliest where x0 is low"):
        mcmc.fit(funnel, np.ones(10), budget=3_000_000, rng=0)


def test_a_density_that_refuses_wild_points():
    def log_density(x):
        np.linalg.cholesky(100 - x[:, :, None] ** 2)  # raises for the whole batch, beyond 10
        return bell(x)

    agrees(mcmc.fit(log_density, [9.0], rng=0), 0, 1)


def test_shares_order_and_intervals_together(rng):
    counts = np.array([[0.5, 1, 4], [3, 3, 2]])

    def log_density(rows, x, p):
        shares = sum(stats.dirichlet.logpdf(rows[:, i].T, counts[i]) for i in range(2))
        ordered = stats.norm.logpdf(x).sum(axis=1) + np.log(6)
        return shares + ordered + stats.beta.logpdf(p, 2, 5, [0, -3], [1, 4]).sum(axis=1)

    start = {"rows": np.full((2, 3), 1 / 3), "x": [1, 2, 3], "p": [0.5, 0]}
    bounds = {"rows": "simplex", "x": "ordered", "p": ([0, -3], 1)}
    trace = mcmc.fit(log_density, start, bounds=bounds, ess=8000, rng=0)
    check.close(trace.estimate(lambda rows: rows), counts / counts.sum(axis=1, keepdims=True))
    check.close(trace.estimate(lambda x: x), np.array([-1.5, 0, 1.5]) / np.sqrt(np.pi))
    check.close(trace.estimate(lambda p: p), [2 / 7, 8 / 7 - 3])
    for estimator in (evidence.bridge, evidence.reverse_importance, evidence.chib_metropolis):
        check.close(estimator(log_density, trace, rng=0), 0, "log Z")


def test_stopping_on_a_diagnostic_leaves_the_intervals_honest():
    case = coverage.CASES["Mean and variance of ten readings"]
    covered = [coverage.one_run(*case, seed)[0][0] for seed in range(200)]
    check.proportion(sum(covered), 200, 0.95)


@pytest.mark.parametrize(
    "name", [name for name in posteriors.NAMES if "pois_regr-gp_p" not in name]
)
def test_reference_posteriors(reference_dir, name):
    posterior = posteriors.load(reference_dir / "posteriors" / name)
    trace = mcmc.fit(posterior.log_density, posterior.start, bounds=posterior.bounds, rng=0)
    draws = {name: trace[name] for name in posterior.start}
    assert is_right(posterior, draws) and converged(trace)
    posterior.mean = posterior.mean + posterior.sd / 4
    assert not is_right(posterior, draws)
