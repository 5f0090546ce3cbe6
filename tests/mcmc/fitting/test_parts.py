"""The kernel, the stopping rule and the maps behind `fit`, each against an oracle of its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from mclib import check, diagnostics, mcmc, targets
from mclib.mcmc.fitting.leaps import Cover, Leaps
from mclib.mcmc.fitting.problem import Problem, Whitened
from mclib.mcmc.fitting.run import Run
from mclib.mcmc.fitting.stopping import ess_and_rhat
from mclib.mcmc.parameters import Parameters
from mclib.proposals import Bell

LUMPS = targets.GaussianMixture([0.3, 0.7], [[-1.5, 0], [1, 1]], [0.4, 1.0])
BELLS = [Bell(np.array([-1.0, 0]), np.eye(2)), Bell(np.ones(2), np.array([[1, 0], [0.5, 0.7]]))]


class Miscounted(Cover):
    def logpdf(self, points):
        return self._parts[0].logpdf(points)


def harness(cover, rng):
    kernel = Leaps(cover(BELLS, np.array([0.6, 0.4]), 0.3))
    check.invariant(kernel, LUMPS.log_density, LUMPS.draw(20_000, rng), rng=rng)


def test_leaps_keep_their_target(rng):
    harness(Cover, rng)


def test_a_cover_with_the_wrong_density_is_caught(rng):
    with check.fails():
        harness(Miscounted, rng)


@pytest.mark.parametrize(("length", "fewest", "most"), [(1, 4, 4), (20, 32, 128)])
def test_trajectories_grow_to_suit_a_ridge_that_the_scales_missed(length, fewest, most, rng):
    ridge = targets.Gaussian([0, 0], np.diag([1, length**2]))
    problem = Problem(ridge.log_density, [0, 0], ridge.grad, None)
    problem.budget = 10**9
    target = Whitened(problem, np.zeros(2), np.eye(2))
    run = Run(mcmc.HMC(0.5, jitter=0.5), target, ridge.draw(12, rng), 1000, rng)
    run.lengthen_trajectories()
    # A quarter of an orbit takes π/2 × length, in steps that average 0.375.
    assert fewest <= run.kernel.steps <= most


@pytest.mark.parametrize("length", [8, 9])
def test_thinning_keeps_the_last_draw_and_every_divergence(length, rng):
    problem = Problem(LUMPS.log_density, [0, 0], None, None)
    run = Run(None, Whitened(problem, np.zeros(2), np.eye(2)), np.zeros((length, 2)), 1000, rng)
    run.draws = draws = rng.normal(size=(length, length, 2))
    run.stats = {"diverging": np.eye(length, dtype=bool), "lp": draws[..., 0]}
    run._halve()
    assert np.array_equal(run.draws[:, ::-1], draws[:, ::-2])
    assert np.array_equal(run.stats["lp"], run.draws[..., 0])
    assert run.divergences() == length and run.thin == 2


@given(st.integers(0, 999), st.floats(-0.6, 0.98), st.integers(130, 700), st.booleans())
def test_the_stopping_rule_agrees_with_arviz(seed, memory, length, tied):
    rng = np.random.default_rng(seed)
    draws = signal.lfilter([1], [1, -memory], rng.standard_t(3, (12, length, 2)), axis=1)
    draws[0, :, 1] += 1
    if tied:
        draws = draws.round()
    ess, rhat = ess_and_rhat(draws)
    # The rule aims 1% beyond the targets, so it must agree to better than that.
    assert ess == pytest.approx(diagnostics.ess(draws), rel=0.005)
    assert rhat - 1 == pytest.approx(diagnostics.rhat(draws) - 1, rel=0.005, abs=5e-5)


@given(st.integers(0, 999))
def test_the_maps_invert_and_their_jacobians_are_right(seed):
    start = {"a": 0, "w": np.full((2, 3), 1 / 3), "x": [1, 2, 3], "p": [0.5, -1]}
    parameters = Parameters(start, {"w": "simplex", "x": "ordered", "p": ([0, -np.inf], 1)})
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(1, 10))
    check.equal(parameters.to_free(parameters.from_free(y)), y)

    nudges = 1e-5 * np.eye(10)
    slopes = (parameters.from_free(y + nudges) - parameters.from_free(y - nudges)) / 2e-5
    without_last_shares = np.delete(slopes, [3, 6], axis=1)
    check.equal(parameters.log_jacobian(y), np.linalg.slogdet(without_last_shares)[1], atol=1e-6)

    grad = rng.normal(size=(1, 12))
    rise = (parameters.log_jacobian(y + nudges) - parameters.log_jacobian(y - nudges)) / 2e-5
    check.equal(parameters.pull_back(y, grad), grad @ slopes.T + rise, atol=1e-6)
