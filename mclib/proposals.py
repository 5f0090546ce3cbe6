"""The one way in for proposals: any of SciPy's kinds of distribution, a point to a row."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mclib.arrays import as_floats, as_numbers
from mclib.calls import call
from mclib.density import describe
from mclib.errors import require_room, warn
from mclib.types import Array, Batched, Distribution

# SciPy wraps these draws onto one turn of the circle, wherever their density lies.
_CIRCULAR = {"vonmises": -math.pi, "vonmises_line": -math.pi, "wrapcauchy": 0.0}


@dataclass(frozen=True)
class Bell:
    """A Gaussian, or a Student t if `dof` is finite. Unlike SciPy's, it allows any mix of units."""

    centre: Array
    factor: Array
    dof: float = math.inf

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.centre)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        """Return ``(size, dim)`` draws."""
        z = random_state.standard_normal((size, self.dim))
        if self.dof < math.inf:
            z /= np.sqrt(random_state.chisquare(self.dof, (size, 1)) / self.dof)
        return self.centre + z @ self.factor.T

    def whiten(self, points: Array) -> Array:
        """Return the points in coordinates where the bell is round, centred and 1 wide."""
        return (points - self.centre) @ self._inverse

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.factor.T)

    def logpdf(self, points: Array) -> Array:
        """Return the normalised log-density."""
        squares = np.sum(self.whiten(points) ** 2, axis=-1)
        log_volume = np.log(np.diag(self.factor)).sum() + self.dim * math.log(2 * math.pi) / 2
        if self.dof == math.inf:
            return -squares / 2 - log_volume
        half = self.dof / 2
        power = (self.dof + self.dim) / 2
        log_volume += math.lgamma(half) - math.lgamma(power) + self.dim * math.log(half) / 2
        return -power * np.log1p(squares / self.dof) - log_volume


def draw(
    proposal: Distribution, size: int, rng: np.random.Generator, target: Batched | None = None
) -> Array:
    """Draw ``(size,)`` points from a univariate proposal, or ``(size, ...)`` from another.

    An angle can be written on any turn of the circle. It goes where the log-density `target` is.
    """
    if _family(proposal) in _CIRCULAR:
        return _draw_angles(proposal, size, rng, target)
    points = as_numbers(_raw_draws(proposal, size, rng), "the proposal's draws")
    if np.isnan(points).any():
        raise ValueError("the proposal drew NaN: are its parameters in range?")
    # SciPy squeezes out the axis of a single draw, and that of a single dimension.
    if _is(proposal, "wishart_frozen", "invwishart_frozen"):
        return points.reshape(size, proposal.dim, proposal.dim)
    if hasattr(proposal, "dims"):
        return points.reshape(size, *proposal.dims)
    if hasattr(proposal, "dim"):
        return points.reshape(size, proposal.dim)
    if points.ndim < 2:
        return points.reshape(size if points.size == size else (size, -1))
    return points


def log_density(proposal: Distribution, points: Array, drawn: bool = False) -> Array:
    """Return the proposal's ``(n,)`` log-densities, or log-probabilities if it is discrete.

    If the points were `drawn` from the proposal itself, none may have zero density.
    """
    if _family(proposal) in _CIRCULAR:
        _, loc, scale = _circle(proposal)
        first = loc + scale * _CIRCULAR[_family(proposal)]
        points = first + np.mod(points - first, 2 * math.pi * scale)
    logs = as_floats(_raw_log_density(proposal, points), "the proposal's log-density", copy=False)
    logs = logs.reshape(len(points), -1).sum(axis=1)
    if drawn and not logs.min() > -np.inf:
        where = describe(points[logs.argmin()])
        raise ValueError(f"the proposal drew {where}, where its own density is zero or NaN")
    return logs


def _raw_draws(proposal: Distribution, size: int, rng: np.random.Generator) -> Any:
    if _is(proposal, "gaussian_kde"):
        points = proposal.resample(size, seed=rng)
        return points[0] if proposal.d == 1 else points.T
    if _is(proposal, "normal_inverse_gamma_frozen"):
        return np.column_stack(proposal.rvs(size=size, random_state=rng))
    if _is(proposal, "_ProbabilityDistribution"):  # the likes of stats.Normal and stats.Mixture
        points = proposal.sample(size, rng=rng)
        whole = _is(proposal, "DiscreteDistribution") and np.isfinite(points).all()
        return points.astype(int) if whole else points
    lacks_parameters = getattr(proposal, "numargs", 0) > 0
    if lacks_parameters or not hasattr(proposal, "rvs") or not _density_of(proposal):
        raise ValueError(
            "the proposal must be a frozen SciPy distribution that has draws and a density, such "
            f"as scipy.stats.norm(0, 2), not {type(proposal).__name__}"
        )
    return proposal.rvs(size=_shape_to_ask(proposal, size), random_state=rng)


def _raw_log_density(proposal: Distribution, points: Array) -> Any:
    if _is(proposal, "gaussian_kde", "wishart_frozen", "invwishart_frozen"):
        return proposal.logpdf(np.moveaxis(points, 0, -1))  # these count points on the last axis
    if _is(proposal, "normal_inverse_gamma_frozen"):
        return proposal.logpdf(*points.T)
    if _is(proposal, "dirichlet_frozen"):
        from scipy.special import gammaln, xlogy

        # SciPy raises for a point off the simplex, and a random walk proposes many.
        alpha = proposal.alpha
        inside = np.all(points >= 0, axis=1) & (np.abs(points.sum(axis=1) - 1) < 1e-9)
        logs = xlogy(alpha - 1, np.abs(points)).sum(axis=1)
        return np.where(inside, logs + gammaln(alpha.sum()) - gammaln(alpha).sum(), -np.inf)
    if _family(proposal):  # SciPy's own leave the points alone, which spares a large copy
        return _density_of(proposal)(points)
    return call(_density_of(proposal), "the proposal's log-density", points)


def _density_of(proposal: Distribution) -> Any:
    # SciPy's newer distributions have both methods, of which one is of any use.
    if _is(proposal, "_ProbabilityDistribution") and not _is(proposal, "DiscreteDistribution"):
        return proposal.logpdf
    return getattr(proposal, "logpmf", None) or getattr(proposal, "logpdf", None)


def _shape_to_ask(proposal: Distribution, size: int) -> Any:
    """Return ``(size, dim)`` for the likes of ``norm(0, [1, 2])``: one law a coordinate."""
    coordinates: tuple[int, ...] = ()
    if _family(proposal) not in ("", "poisson_binom"):  # whose one law takes a vector
        coordinates = np.broadcast_shapes(*map(np.shape, [*proposal.args, *proposal.kwds.values()]))
    if len(coordinates) > 1:
        raise ValueError(f"the proposal's parameters must be vectors, not of shape {coordinates}")
    require_room("the proposal's draws", size, *coordinates, getattr(proposal, "dim", 1))
    return (size, *coordinates) if coordinates else size


def _draw_angles(
    proposal: Distribution, size: int, rng: np.random.Generator, target: Batched | None
) -> Array:
    shape, loc, scale = _circle(proposal)
    standard = proposal.dist.rvs(shape, size=_shape_to_ask(proposal, size), random_state=rng)
    angles = loc + scale * standard
    if target is None:
        return angles
    turn = 2 * math.pi * scale
    spellings = np.array([np.mod(angles + turn / 2, turn) - turn / 2, np.mod(angles, turn), angles])
    heights = np.array([target(points) for points in spellings])
    highest = heights.max(axis=0)
    is_highest = np.isclose(heights, highest, rtol=1e-12, atol=1e-6)
    if np.any(~is_highest & (heights > highest - 10)):
        warn(
            "the proposal covers one turn of a circle, but the target spreads over more and is not "
            "periodic, so some of it is missed. Use a proposal on the whole line, such as t(4)."
        )
    return spellings[is_highest.argmax(axis=0), np.arange(size)]


def _circle(proposal: Distribution) -> list[Array]:
    """Return the shape, location and scale, however they were passed."""
    names = [proposal.dist.shapes, "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, proposal.args)) | proposal.kwds
    return [as_floats(given[name], name) for name in names]


def _family(proposal: Distribution) -> str:
    """Return the name of a frozen univariate distribution's family, or "" for any other."""
    return getattr(getattr(proposal, "dist", None), "name", "")


def _is(proposal: Distribution, *kinds: str) -> bool:
    """Test the class by name, since SciPy exports few of these and is slow to import."""
    return any(base.__name__ in kinds for base in type(proposal).__mro__)
