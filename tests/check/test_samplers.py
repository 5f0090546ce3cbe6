"""The wrong kernels that `invariant` must catch are with the right ones, in tests/mcmc."""

import numpy as np
import pytest

from mclib import check, mcmc


def log_bell(x):
    return -(x**2) / 2


def test_a_kernel_that_stands_still_proves_nothing(rng):
    with pytest.raises(check.Inconclusive):
        check.invariant(lambda x, rng: x, log_bell, rng.normal(size=5000), rng=rng)


def test_one_seed_for_the_draws_and_the_check_raises_no_false_alarm(capsys):
    draws = np.random.default_rng(0).normal(size=20_000)
    check.invariant(mcmc.RandomWalk(), log_bell, draws, rng=0)
    assert "their distribution did not" in capsys.readouterr().out


def test_a_stale_log_density_and_an_altered_input_are_named(rng):
    class Stale:
        def step(self, state, target, rng):
            return state._replace(position=rng.normal(size=state.position.shape)), {}

    class InPlace:
        def step(self, state, target, rng):
            state.position[:] *= -1
            return state, {}

    for kernel, message in ((Stale(), "log-density is not"), (InPlace(), "altered")):
        with pytest.raises(check.CheckFailed, match=message):
            check.invariant(kernel, log_bell, rng.normal(size=5000), rng=rng)


def joint(update):
    check.joint(lambda n, rng: rng.beta(2, 3, n), lambda p, rng: rng.binomial(10, p), update, rng=0)


def test_the_joint_test_passes_the_true_posterior(capsys):
    joint(lambda p, k, rng: rng.beta(2 + k, 13 - k))
    assert "their distribution did not" in capsys.readouterr().out


@pytest.mark.parametrize(
    "update",
    [
        lambda p, k, rng: rng.beta(2 + k, 12 - k),
        lambda p, k, rng: rng.beta(1 + k, 11 - k),
        lambda p, k, rng: rng.beta(2, 3, len(p)),
    ],
    ids=["off by one", "prior forgotten", "data ignored"],
)
def test_the_joint_test_catches(update):
    with check.fails():
        joint(update)
