"""Finding the mass: Newton's method from scattered starts, with a Gaussian tried at every step.

The summit may be no guide, as in a funnel, whose density is highest where there is least room.
So each climber keeps not its last Gaussian, but the one under which it saw the most mass.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mclib.mcmc.fitting.problem import Problem
from mclib.proposals import Bell
from mclib.types import Array, Batched

_MOST_STEPS = 300
_LARGEST_PARTY = 10  # of climbers in one batch, which bounds the memory
_PATIENCE = 12  # steps without a gain in mass worth having
_TRIAL_DRAWS = 12
_MOST_DENSE = 100  # beyond this many coordinates, curvature is measured along each one alone
_STRIDES = np.array([0, 1e-3, 0.01, 0.05, 0.2, 0.5, 1, 2, 4, 12, 40, 150])  # in Newton steps
_WIDEST = 1e100
_THINNEST = 1e-12  # a ridge's width over its length, beyond which floats cannot follow it


@dataclass
class Hill:
    """A Gaussian, the log of the mass seen under it, and some points there, the heaviest first."""

    centre: Array
    axes: Array  # each row is one standard deviation
    log_mass: float
    points: Array
    is_summit: bool = False

    @property
    def merit(self) -> float:
        """The log mass is a noisy figure, so a summit gets the benefit of the doubt."""
        return self.log_mass + 2 if self.is_summit else self.log_mass

    @cached_property
    def bell(self) -> Bell:
        """The Gaussian, found without squaring the axes, which would lose a thin ridge."""
        _, upper = np.linalg.qr(self.axes)
        return Bell(self.centre, upper.T * np.sign(np.diag(upper)))

    def holds(self, point: Array) -> bool:
        """Say whether the point is among the Gaussian's usual draws, or nearer its centre."""
        return bool(np.linalg.norm(self.bell.whiten(point)) < 2 + math.sqrt(len(point)))

    def endless_ridge(self) -> Array:
        """Say which coordinates lie along a direction that kept widening, however far we looked."""
        widths = np.abs(self.axes).max(axis=0)
        if widths.max() > _WIDEST / 100:
            return widths > _WIDEST / 1e4
        _, lengths, directions = np.linalg.svd(self.axes / widths)
        # Every coordinate on the ridge is as wide as the ridge is long, and so they move as one.
        return (np.abs(directions[0]) > 0.01) & (lengths[-1] < _THINNEST * lengths[0])


def climb(problem: Problem, starts: Array, rng: Generator, blurred: bool = False) -> list[Hill]:
    """Return the best hill that each climber saw.

    If `blurred`, the density is averaged over each climber's Gaussian, as in variational
    inference. That is slower, but a funnel's neck is then too narrow to slide into.
    """
    parties = np.array_split(starts, math.ceil(len(starts) / _LARGEST_PARTY))
    return [hill for x in parties for hill in _climb_together(problem, x, rng, blurred)]


def _climb_together(problem: Problem, x: Array, rng: Generator, blurred: bool) -> list[Hill]:
    axes = np.tile(np.eye(problem.dim), (len(x), 1, 1))
    best = [Hill(start, axes[0], -np.inf, start[np.newaxis]) for start in x]
    waited = np.zeros(len(x), int)
    climbers: Array = np.arange(len(x))
    for _ in range(_MOST_STEPS):
        density = _blur(problem, x, axes, rng) if blurred else problem.log_density
        newton, axes, settled = _measure(density, x, axes)
        x, rise = _stride(density, x, newton)
        tried, luckiest, luck = _try_gaussians(problem, x, axes, rng)
        arrived = settled & (rise < 0.1)
        record = max(hill.log_mass for hill in best)
        for climber, hill, is_summit in zip(climbers, tried, arrived):
            hill.is_summit = is_summit
            gain = hill.log_mass - best[climber].log_mass
            waited[climber] += 1
            if gain > max(0.5, (record - hill.log_mass) / 50):  # else it would never catch up
                waited[climber] = 0
            if hill.merit > best[climber].merit:
                best[climber] = hill
        # A lucky draw can get past an edge or a saddle that stops Newton.
        lucky = (luck > 0.1) & (not blurred)
        x = np.where(lucky[:, np.newaxis], luckiest, x)
        going = (lucky | ~arrived) & (waited[climbers] < _PATIENCE)
        going &= np.abs(axes).max(axis=(1, 2)) < _WIDEST
        climbers, x, axes = climbers[going], x[going], axes[going]
        if not climbers.size or problem.searched_enough:
            break
    return best


def _blur(problem: Problem, x: Array, axes: Array, rng: Generator) -> Batched:
    """Return the mean of the density at two opposite corners of each climber's Gaussian."""
    corners = rng.choice([-1, 1], (len(x), 1, problem.dim)) @ axes
    opposite = np.array([corners, -corners])
    fits = np.all(problem.log_density(x[:, np.newaxis] + opposite) > -np.inf, axis=(0, 2))
    opposite[:, ~fits] = 0
    return lambda points: problem.log_density(points + opposite).mean(axis=0)


def _measure(density: Batched, x: Array, axes: Array) -> tuple[Array, Array, Array]:
    """Return Newton's step, axes that fit the curvature, and whether the old ones fitted too."""
    slope, curvature = _differences(density, x, axes)
    sharpness, turn = np.linalg.eigh(np.clip(curvature, -_WIDEST, _WIDEST))
    # Where the density curves upward we still go uphill, and no width changes too abruptly.
    sharpness = np.maximum(np.abs(sharpness), 1e-2)
    stretch = np.minimum(sharpness, 1e6) ** -0.5
    turned = turn.mT @ axes
    step = np.einsum("ki,kij->kj", slope, turn) / sharpness
    settled = np.all(np.abs(np.log(stretch)) < 0.4, axis=1)
    return np.einsum("kj,kji->ki", step, turned), stretch[..., np.newaxis] * turned, settled


def _differences(density: Batched, x: Array, axes: Array) -> tuple[Array, Array]:
    """Return each climber's slopes along its axes, and the lower triangle of minus its Hessian.

    The differences span half a width each way. So they have the target's own units, and smooth
    over kinks and noise.
    """
    dim = x.shape[1]
    first, second = np.triu_indices(dim if dim <= _MOST_DENSE else 0, 1)
    offsets = np.concatenate([axes, axes[:, first] + axes[:, second]], axis=1) / 2
    here = x[:, np.newaxis]
    values = density(np.hstack([here, here + offsets, here - offsets]))
    heights = values[:, :1]
    rises = np.array(np.split(values[:, 1:] - heights, 2, axis=1))
    # Far down a slope, rounding hides any small change. Heating the density enlarges the steps.
    rises /= np.maximum(1e-11 * np.abs(heights), 1)
    # An edge counts as a steep slope, which turns the climber back and narrows that axis.
    blocked = rises == -np.inf
    opposite = np.where(blocked, 0, rises)[::-1]
    up, down = np.where(blocked, -np.abs(opposite) - 1, rises)
    bends = -4 * (up + down)
    across = (bends[:, dim:] - bends[:, first] - bends[:, second]) / 2
    across[blocked.any(axis=(0, 2))] = 0
    curvature = bends[:, :dim, np.newaxis] * np.eye(dim)
    curvature[:, second, first] = across
    return np.nan_to_num(up - down)[:, :dim], np.nan_to_num(curvature)


def _stride(density: Batched, x: Array, newton: Array) -> tuple[Array, Array]:
    """Go along Newton's direction only as far as the first summit, lest we jump to another hill."""
    points = x[:, np.newaxis] + _STRIDES[:, np.newaxis] * np.nan_to_num(newton)[:, np.newaxis]
    values = density(points)
    fallen = np.logical_or.accumulate(values < np.maximum.accumulate(values, axis=1) - 1, axis=1)
    chosen = np.arange(len(x)), np.where(fallen, -np.inf, values).argmax(axis=1)
    return points[chosen], values[chosen] - values[:, 0]


def _try_gaussians(
    problem: Problem, x: Array, axes: Array, rng: Generator
) -> tuple[list[Hill], Array, Array]:
    """Return each climber's hill, its highest draw, and how far that is above the centre."""
    z = rng.standard_normal((len(x), 1 + _TRIAL_DRAWS, problem.dim))
    z[:, 0] = 0
    draws = x[:, np.newaxis] + z @ axes
    values = problem.log_density(draws)
    log_weights = values + np.sum(z**2, axis=2) / 2 + np.linalg.slogdet(axes)[1][:, np.newaxis]
    hills = []
    for centre, own_axes, points, logs in zip(x, axes, draws[:, 1:], log_weights[:, 1:]):
        possible = np.argsort(-logs)[: np.sum(logs > -np.inf)]
        hills.append(Hill(centre, own_axes, np.logaddexp.reduce(logs), points[possible]))
    highest = np.arange(len(x)), values.argmax(axis=1)
    return hills, draws[highest], values[highest] - values[:, 0]
