"""Bulk ESS and R-hat, as ArviZ defines them, for deciding when to stop.

Everything that is reported comes from ArviZ. But importing it takes several times as long as
most fits, so the loop has this copy, which the tests hold to the original.
"""

from __future__ import annotations

import math

import numpy as np

from mclib.types import Array


def ess_and_rhat(draws: Array) -> tuple[Array, Array]:
    """Return the bulk ESS and the rank R-hat of each coordinate of ``(chain, draw, dim)``."""
    half = draws.shape[1] // 2
    ess = np.empty(draws.shape[2])
    rhat = np.empty(draws.shape[2])
    for j, chains in enumerate(np.moveaxis(draws, 2, 0)):
        halves = np.vstack([chains[:, :half], chains[:, -half:]])
        scores = _normal_scores(halves)
        distances = _normal_scores(np.abs(halves - np.median(halves)))
        ess[j] = _ess(scores)
        rhat[j] = max(_rhat(scores), _rhat(distances))
    return np.nan_to_num(ess, nan=1), np.where(np.isnan(rhat), np.inf, rhat)


def _normal_scores(values: Array) -> Array:
    """Replace each value by the Gaussian quantile of its rank; ties share their middle rank."""
    from scipy.special import ndtri

    _, which, ties = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """Return the variance within chains, and that with their disagreement added."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Array) -> float:
    within, pooled = _variances(chains)
    return np.sqrt(pooled / within)


def _ess(chains: Array) -> float:
    length = chains.shape[1]
    padded = 2 ** math.ceil(math.log2(2 * length))
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), padded)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=0))[:length] / length
    within, pooled = _variances(chains)
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring lags are positive and fall, so the rest is noise.
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = np.argmax(np.append(pairs[:-1] <= 0, True))
    tau = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(correlation[2 * count], 0)
    return chains.size / max(tau, 1 / math.log10(chains.size))
