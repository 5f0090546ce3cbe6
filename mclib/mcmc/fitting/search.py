"""Where the climbers start, and which of their hills matter."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from mclib.mcmc.fitting.hills import Hill, climb
from mclib.mcmc.fitting.problem import Problem
from mclib.types import Array

_NEGLIGIBLE = 10  # a hill whose log mass is this far below the largest is left out
_NEGLIGIBLE_NECK = 3  # the same for a narrow place with no summit, as in the largest one's neck
_FRUITLESS_ROUNDS = 2
_CANDIDATES = 200  # for each further climber


def search(problem: Problem, rng: Generator, blurred: bool) -> list[Hill]:
    """Climb from round the start. If that ends on several summits, there may be more: look on."""
    hills = climb(problem, _scatter(problem, rng), rng, blurred)
    fruitless = 0
    while not blurred and summits(hills) > 1 and not problem.searched_enough:
        known = worth_sampling(hills)
        hills += climb(problem, _prospect(problem, known[0], rng), rng)
        found = worth_sampling(hills)
        is_new = [not any(old.holds(hill.centre) for old in known) for hill in found]
        fruitless = 0 if any(is_new) else fruitless + 1
        if fruitless == _FRUITLESS_ROUNDS or found[0].endless_ridge().any() or len(hills) > 100:
            break
    return hills


def summits(hills: list[Hill]) -> int:
    """Count the separate summits, however little mass they have."""
    return len(_distinct([hill for hill in hills if hill.is_summit]))


def worth_sampling(hills: list[Hill]) -> list[Hill]:
    """Return the hills that have a share of the mass, each once, the heaviest first."""
    heaviest = max(hills, key=lambda hill: hill.merit)

    def matters(hill: Hill) -> bool:
        dim = len(hill.centre)
        deficit = heaviest.log_mass - hill.log_mass
        narrowing = np.linalg.slogdet(heaviest.axes)[1] - np.linalg.slogdet(hill.axes)[1]
        if narrowing > dim and not hill.is_summit:
            return deficit < _NEGLIGIBLE_NECK
        return deficit < _NEGLIGIBLE + dim / 2  # masses are rougher in more dimensions

    if heaviest.endless_ridge().any() or not matters(heaviest):
        return [heaviest]
    return _distinct(list(filter(matters, hills)))


def _distinct(hills: list[Hill]) -> list[Hill]:
    kept: list[Hill] = []
    for hill in sorted(hills, key=lambda hill: -hill.merit):
        if not any(known.holds(hill.centre) for known in kept) and not hill.endless_ridge().any():
            kept.append(hill)
    return kept


def _pairs(problem: Problem) -> int:
    return int(np.clip(60 // problem.dim, 1, 4))  # a step costs each climber dim² evaluations


def _scatter(problem: Problem, rng: Generator) -> Array:
    """Return the reader's starts, and ever further pairs of points round the first."""
    start = problem.starts[0]
    ladder = 2.0 ** np.arange(1, _pairs(problem) + 1)[:, np.newaxis]
    reach = np.where(problem.is_log, 2, ladder * np.maximum(np.abs(start), 1))
    offsets = reach * rng.uniform(0.4, 1, reach.shape) * rng.choice([-1, 1], reach.shape)
    x = np.vstack([start + offsets, start - offsets, problem.starts])
    heights = problem.log_density(x)
    for _ in range(20):
        lost = heights == -np.inf
        if lost.any():
            x[lost] = start + (x[lost] - start) / 3
            heights[lost] = problem.log_density(x[lost])
    return x[heights > -np.inf]


def _prospect(problem: Problem, hill: Hill, rng: Generator) -> Array:
    """Return fresh starts, each the highest of many that differ from the hill in random ways."""
    shape = 2 * _pairs(problem), _CANDIDATES, problem.dim
    size = np.maximum(np.abs(problem.starts[0]), np.abs(hill.centre)) + 1
    offsets = np.where(problem.is_log, 4, 2 * size) * rng.uniform(-1, 1, shape)
    # Coordinates that stay put keep what the climb has learnt, such as the level of the data.
    points = hill.centre + offsets * (rng.random(shape) < 0.7)
    heights = problem.log_density(points)
    heights[np.linalg.norm(hill.bell.whiten(points), axis=2) < 5 + problem.dim**0.5] = -np.inf
    chosen = np.arange(len(points)), heights.argmax(axis=1)
    return np.vstack([points[chosen][heights[chosen] > -np.inf], hill.points[:1]])
