"""Noticing a density with no finite area, before any chain wanders off along it."""

from __future__ import annotations

import numpy as np

from mclib.mcmc.fitting.hills import Hill
from mclib.mcmc.fitting.problem import Problem
from mclib.types import Array

_FURTHEST = 1e30  # in widths of the hill
_FURTHEST_LOG = 600  # a little short of where its exponential overflows
_HIGHEST = 1e16  # a log-density with no digits left to tell one point from the next
_FADED = 50  # a fall in the log of the area, after which we look no further


def require_finite_area(problem: Problem, hill: Hill) -> None:
    """Raise a `ValueError` that names the parameters along which the hill goes on for ever."""
    endless = _endless(problem, hill)
    if endless.any():
        names = [name for name, flagged in zip(problem.free_names, endless) if flagged]
        raise ValueError(
            f"the density is improper: it does not die away along {', '.join(names[:6])}, so it "
            "has no finite area, or has its mass nearer a bound than floats can go. Give a proper "
            "prior to whatever the data do not pin down, declare any bounds, and check that "
            "the function is the log-density and not its negative."
        )


def _endless(problem: Problem, hill: Hill) -> Array:
    overflowing = problem.is_log & (np.abs(hill.points[0]) > _FURTHEST_LOG - 1)
    for signs in (overflowing, hill.endless_ridge()):
        if signs.any():
            return signs
    if hill.log_mass > _HIGHEST:
        return np.ones(problem.dim, bool)
    return _endless_ray(problem, hill)


def _endless_ray(problem: Problem, hill: Hill) -> Array:
    """Return the coordinates of a ray along which the density falls no faster than 1/distance."""
    start = hill.points[0]
    widths = np.linalg.norm(hill.bell.factor, axis=1)
    slanting = np.vstack([hill.points - hill.bell.centre, hill.bell.centre - problem.starts[0]])
    rays = np.vstack([np.diag(widths), -np.diag(widths), slanting[slanting.any(axis=1)]])
    to_overflow = _FURTHEST_LOG - np.sign(rays) * start
    limits = np.where(problem.is_log, to_overflow, _FURTHEST * widths)
    ends = np.min(limits / np.abs(rays), axis=1)
    floor = problem.log_density(start) - _FADED
    log_area = np.full(len(rays), -np.inf)
    reach = 1.0
    while len(rays):
        distances = np.minimum(reach, ends)
        before = log_area
        log_area = problem.log_density(start + distances[:, np.newaxis] * rays) + np.log(distances)
        endless = (reach >= ends) & (log_area > floor) & (log_area > before - 0.01)
        if endless.any():
            simplest = min(rays[endless], key=np.count_nonzero)
            return simplest != 0
        going = (reach < ends) & (log_area > floor)
        rays, ends, log_area = rays[going], ends[going], log_area[going]
        reach *= 8
    return np.zeros(problem.dim, bool)
