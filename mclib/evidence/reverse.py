"""Estimators that weigh the target's own draws: harmonic mean, reverse importance, bridge."""

from __future__ import annotations

import numpy as np

from mclib import diagnostics
from mclib.density import Density
from mclib.errors import child_generator, warn
from mclib.estimate import Estimate
from mclib.evidence.traces import a_few, fit, heights, in_blocks, log_average, vet
from mclib.mcmc import Trace
from mclib.types import Array, Batched, Seed

_ADVICE = (
    "The target is far from Gaussian: declare any bounds, reparameterise, take more draws, or use "
    "annealed_importance."
)


def harmonic_mean(log_likelihood: Batched, trace: Trace) -> Estimate:
    """Return the log of the likelihood's harmonic mean over posterior draws, and always warn."""
    vet(trace)
    with Density(trace.on_rows(log_likelihood), "log_likelihood") as density:
        values = heights(density, trace.draws)
    warn(
        "the harmonic mean usually has infinite variance: it comes out too high, hardly notices "
        "the prior, and its error bar means nothing. Use evidence.bridge."
    )
    return -log_average(-values, None)


def reverse_importance(log_density: Batched, trace: Trace, rng: Seed = None) -> Estimate:
    """Estimate log Z by Gelfand and Dey's identity: the target's mean of g/f is 1/Z.

    Here g is a fitted Gaussian q, cut away wherever q/f is unusually large, and so wherever f is
    zero. That bounds the terms whatever the target's tails or support. Draws from q measure how
    much of it is left. The arguments and warnings are those of `bridge`.
    """
    early, late, fresh = _log_ratios(log_density, trace, rng)
    floor = np.quantile(early, 0.01)
    area_left = log_average(np.where(fresh >= floor, 0.0, -np.inf), _ADVICE)
    return area_left - log_average(np.where(late >= floor, -late, -np.inf), _ADVICE)


def bridge(log_density: Batched, trace: Trace, rng: Seed = None) -> Estimate:
    """Estimate log Z by Meng and Wong's optimal bridge to a Gaussian fitted to the trace.

    Parameters
    ----------
    log_density : callable
        The one that was sampled: ``(n, dim) -> (n,)``, or taking `mcmc.fit`'s named parameters.
        Outside its support it must be ``-inf``, unless the trace was drawn with ``bounds=``.
    trace : Trace
        From any kernel. The cost is about one evaluation for each of its draws.
    rng : seed or Generator

    Warns
    -----
    ReliabilityWarning
        If the chains have not converged, or the Gaussian hardly overlaps the target.

    Examples
    --------
    >>> from mclib import mcmc
    >>> coin = lambda x: np.log(45 * x[:, 0] ** 2 * (1 - x[:, 0]) ** 8)
    >>> trace = mcmc.sample(coin, [0.5], bounds=[(0, 1)], chains=16, draws=2000, rng=0)
    >>> round(float(np.exp(-bridge(coin, trace, rng=0).value)))
    11
    """
    _, late, fresh = _log_ratios(log_density, trace, rng)
    # The two samples share the bridge according to their worth, not their length.
    log_odds = np.log(min(diagnostics.ess(late), late.size) / fresh.size)
    log_z = float(np.median(late))
    for _ in range(100):  # any log_z gives a valid bridge; the fixed point gives the best
        from_q = fresh - np.logaddexp(log_odds + fresh - log_z, 0)
        from_p = -np.logaddexp(log_odds + late - log_z, 0)
        previous = log_z
        log_z = _log_mean(from_q) - _log_mean(from_p)
        if not 1e-4 < abs(log_z - previous) < np.inf:
            break
    return log_average(from_q, _ADVICE) - log_average(from_p, _ADVICE)


def _log_ratios(log_density: Batched, trace: Trace, rng: Seed) -> tuple[Array, Array, Array]:
    """Return log(f/q) at some draws that q was fitted to, at the others, and at draws from q."""
    target, q, early, late = fit(log_density, trace)
    early = a_few(early)
    # A child stream, in case the trace was drawn with the same seed.
    fresh = q.rvs(late[..., 0].size, child_generator(rng))
    with target.density:
        return (
            heights(target.log_density, early) - q.logpdf(early),
            heights(target.log_density, late) - q.logpdf(late),
            in_blocks(target.log_density, fresh) - q.logpdf(fresh),
        )


def _log_mean(logs: Array) -> float:
    peak = logs.max()
    return peak if peak == -np.inf else peak + np.log(np.exp(logs - peak).mean())
