"""What the estimators want from a trace: a proposal fitted to it, and averages along it."""

from __future__ import annotations

import math

import numpy as np

from mclib import diagnostics, weights
from mclib.density import describe
from mclib.errors import warn
from mclib.estimate import Estimate
from mclib.mcmc import Target, Trace
from mclib.proposals import Bell
from mclib.types import Array, Batched

_FEWEST_TERMS = 50


def vet(trace: Trace) -> None:
    """Refuse what is not a usable trace, and warn if its chains have not converged."""
    if not isinstance(trace, Trace):
        raise ValueError(f"trace must be the result of mcmc.sample, not {type(trace).__name__}")
    if trace.draws.shape[1] < 8:
        raise ValueError(f"each chain needs at least 8 draws, not {trace.draws.shape[1]}")
    trace.warn_if_unconverged()


def fit(log_density: Batched, trace: Trace) -> tuple[Target, Bell, Array, Array]:
    """Return the target, a Gaussian like it, the draws behind that Gaussian, and the other draws.

    All are in unbounded coordinates, where the Jacobian keeps Z the same. Only the first half of
    each chain is fitted: a Gaussian is too high at the very points that it was fitted to.
    """
    vet(trace)
    for name, values in zip(trace.names, np.moveaxis(trace.draws, 2, 0)):
        if _is_whole(values) or _has_an_atom(values):
            raise ValueError(
                f"coordinate {name} is discrete or has an atom, and this estimator needs a "
                "continuous density. Sum it out: integer states need chib_gibbs or "
                "annealed_importance, with a proposal and a move of your own."
            )
    with np.errstate(divide="ignore"):
        free = trace.bounds.to_free(trace.draws) if trace.bounds else trace.draws
    if not np.isfinite(free).all():
        raise ValueError("some draws lie exactly on a bound: sample in log or logit coordinates")
    early, late = np.array_split(free, 2, axis=1)
    q = _gaussian_like(early.reshape(-1, free.shape[2]))
    return Target(trace.on_rows(log_density), transform=trace.bounds), q, early, late


def _is_whole(values: Array) -> bool:
    if values.dtype.kind != "f":
        return True
    whole = np.all(values == np.round(values)) and np.ptp(values) > 0
    return bool(whole and np.spacing(np.abs(values).max()) < 0.01)  # all large floats are whole


def _has_an_atom(values: Array) -> bool:
    """Say whether the chains come back to one exact value all through the run.

    A rejection or a swap repeats a value only for a while, and rounding gives none much mass.
    """
    arrivals = values[:, 1:][values[:, 1:] != values[:, :-1]]
    ordered = np.sort(arrivals)
    if not np.any(ordered[7:] == ordered[:-7]):  # no value is reached 8 times: the usual case
        return False
    seen = np.concatenate([np.unique(part) for part in np.array_split(arrivals, 32)])
    candidates, parts = np.unique(seen, return_counts=True)
    _, visits = np.unique(values[np.isin(values, candidates[parts >= 8])], return_counts=True)
    return bool(visits.max(initial=0) > values.size / 1000)


def _gaussian_like(rows: Array) -> Bell:
    offsets = rows - rows[0].astype(float)  # so that a far origin costs no digits
    scales = offsets.std(axis=0)
    if np.all(scales > 0):
        correlation = np.atleast_2d(np.corrcoef(offsets.T))
        rounding = np.max(np.spacing(np.abs(rows).max(axis=0)) / scales)
        if np.linalg.eigvalsh(correlation)[0] > max(1e-13, 10 * rounding**2):
            factor = scales[:, np.newaxis] * np.linalg.cholesky(correlation)
            return Bell(rows[0] + offsets.mean(axis=0), factor)
    raise ValueError(
        "the draws do not spread in every direction: the chains are stuck or too short, or "
        "one coordinate is fixed by the others and should be dropped"
    )


def a_few(draws: Array) -> Array:
    """Return up to 2,000 evenly spaced rows of ``(chain, draw, dim)`` draws."""
    rows = draws.reshape(-1, draws.shape[2])
    return rows[:: math.ceil(len(rows) / 2000)]


def in_blocks(function: Batched, points: Array) -> Array:
    """Map ``(..., dim)`` points to ``(...)`` values, in batches that keep memory bounded."""
    rows = points.reshape(-1, points.shape[-1])
    blocks = np.array_split(rows, math.ceil(len(rows) / 2048))
    return np.concatenate([function(block) for block in blocks]).reshape(points.shape[:-1])


def heights(log_density: Batched, draws: Array) -> Array:
    """Return the log-density at draws that are supposed to come from it."""
    values = in_blocks(log_density, draws)
    impossible = values == -np.inf
    if impossible.any():
        raise ValueError(
            f"the density is zero or NaN at {impossible.sum()} of the trace's draws, such as "
            f"{describe(draws[impossible][0])}: is it the one that was sampled?"
        )
    return values


def log_average(log_terms: Array, advice: str | None) -> Estimate:
    """Return the log of the mean of ``(chain, draw)`` terms, or of independent ``(n,)`` ones.

    With `advice`, it warns if a few of the terms carry the whole sum.
    """
    if log_terms.max() == -np.inf:
        raise ValueError(f"every term of an average is zero. {advice}")
    pooled = weights.log_mean(log_terms.ravel())
    terms = np.exp(log_terms - log_terms.max())
    independent = float(terms.size)
    if terms.ndim == 2 and np.ptp(terms) > 1e-12:
        independent = diagnostics.ess(terms, "mean")
    support = min(pooled.ess, independent)
    if advice and support < _FEWEST_TERMS:
        warn(
            f"an average behind log Z rests on about {support:.0f} of its {terms.size} terms, so "
            f"it and its error bar may be far off. {advice}"
        )
    se = pooled.se * math.sqrt(terms.size / independent)
    ess = pooled.ess * independent / terms.size
    return Estimate(pooled.value, se, ess, max(support - 1, 1))
