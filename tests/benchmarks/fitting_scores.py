"""Judging draws, which come as a dict of (chain, draw, ...) arrays, one for each parameter."""

import numpy as np

from mclib import diagnostics

ESS = 1000
STANDARD_ERRORS = 4.5


def coordinates(posterior, draws):
    for name in posterior.start:
        yield from np.moveaxis(np.atleast_3d(draws[name]), -1, 0)


def smallest_ess(posterior, draws):
    return np.min([diagnostics.ess(values) for values in coordinates(posterior, draws)])


def has_enough(posterior, draws):
    return all(diagnostics.ess(values) >= ESS for values in coordinates(posterior, draws))


def reported(posterior, draws):
    chains = len(draws[next(iter(posterior.start))])
    values = posterior.reported(**{name: np.concatenate(draws[name]) for name in posterior.start})
    return values.reshape(chains, -1, values.shape[-1])


def is_right(posterior, draws):
    """Tell whether every mean and standard deviation agrees with the reference."""
    values = reported(posterior, draws)
    mean = values.mean(axis=(0, 1))
    mean_error = np.hypot(diagnostics.mcse(values), posterior.mcse)
    squares = (values - mean) ** 2
    sd = np.sqrt(squares.mean(axis=(0, 1)))
    # The reference gives no error for its sd, so it comes from its ESS and our fourth moment.
    reference_ess = (posterior.sd / posterior.mcse) ** 2
    reference_error = squares.std(axis=(0, 1)) / np.sqrt(reference_ess)
    sd_error = np.hypot(diagnostics.mcse(squares), reference_error) / (2 * sd)
    misses = [(mean - posterior.mean) / mean_error, (sd - posterior.sd) / sd_error]
    return bool(np.all(np.abs(misses) <= STANDARD_ERRORS))
