"""Independent proposals from the hills: the cheapest kernel there is, when they fit well."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from mclib import weights
from mclib.mcmc.fitting.hills import Hill
from mclib.mcmc.fitting.problem import Problem
from mclib.mcmc.info import MetropolisInfo
from mclib.mcmc.state import State, Target, metropolis
from mclib.proposals import Bell
from mclib.types import Array

_TRIAL_SIZES = (512, 1024, 1024, 2048, 2048)
# The wide t's share of the proposals: for one plain hill, and for anything else.
_CONFIDENT = 0.1
_CAUTIOUS = 0.3
_PROPOSALS_AHEAD = 240


class Cover:
    """A Student t on each hill, and a wider one round it that watches the tails."""

    def __init__(self, bells: list[Bell], shares: Array, caution: float) -> None:
        self.bells = bells
        near = [replace(bell, dof=4 + 2 * bell.dim) for bell in bells]
        wide = [replace(bell, factor=2 * bell.factor, dof=2) for bell in bells]
        self._parts = near + wide
        self._chances = np.concatenate([(1 - caution) * shares, caution * shares])

    def rvs(self, size: int, random_state: Generator) -> Array:
        """Return ``(size, dim)`` draws."""
        counts = random_state.multinomial(size, self._chances)
        draws = [part.rvs(count, random_state) for part, count in zip(self._parts, counts)]
        return random_state.permutation(np.vstack(draws))

    def logpdf(self, points: Array) -> Array:
        """Return the normalised log-density."""
        logs = np.array([part.logpdf(points) for part in self._parts])
        return np.logaddexp.reduce(logs + np.log(self._chances)[:, np.newaxis], axis=0)

    def refitted(self, draws: Array, shares: Array) -> Cover:
        """Move each bell to the mean and covariance of the weighted draws that are nearest it."""
        owners = np.argmax([bell.logpdf(draws) for bell in self.bells], axis=0)
        owned = [np.where(owners == number, shares, 0) for number in range(len(self.bells))]
        bells = [_moved(bell, draws, own) for bell, own in zip(self.bells, owned)]
        return Cover(bells, 0.9 * np.sum(owned, axis=1) + 0.1 / len(bells), _CAUTIOUS)


def _moved(bell: Bell, draws: Array, shares: Array) -> Bell:
    if shares.sum() < 1e-9:
        return bell
    shares = shares / shares.sum()
    z = bell.whiten(draws)
    mean = shares @ z
    scatter = (z - mean).T * shares @ (z - mean)
    trust = 1 / (1 + bell.dim * np.sum(shares**2))  # a few heavy draws say little
    covariance = trust * scatter + (1 - trust) * np.eye(bell.dim)
    centre = bell.centre + bell.factor @ (trust * mean)
    return Bell(centre, bell.factor @ np.linalg.cholesky(covariance))


@dataclass(frozen=True)
class Trial:
    """A cover, with what importance sampling from it showed."""

    cover: Cover
    draws: Array
    log_weights: Array

    @property
    def efficiency(self) -> float:
        """The effective share of the draws."""
        if self.log_weights.max() == -np.inf:
            return 0.0
        return weights.ess(self.log_weights) / len(self.draws)


def best_cover(problem: Problem, hills: list[Hill], rng: Generator) -> Trial:
    """Weigh draws from the hills' Gaussians, and refit those for as long as it helps."""
    caution = _CONFIDENT if len(hills) == 1 else _CAUTIOUS
    cover = Cover([hill.bell for hill in hills], np.full(len(hills), 1 / len(hills)), caution)
    trials: list[Trial] = []
    for size in _TRIAL_SIZES:
        draws = cover.rvs(size, rng)
        trial = Trial(cover, draws, problem.log_density(draws) - cover.logpdf(draws))
        trials.append(trial)
        enough = 0.65 if len(trials) == 1 else 0.5  # a refitted cover spends more on the tails
        if problem.searched_enough or not 0 < trial.efficiency < enough:
            break
        # Capping the weights keeps one wild draw from dragging the cover away.
        possible = np.sort(trial.log_weights[trial.log_weights > -np.inf])
        cap = possible[-math.isqrt(len(possible)) // 4]
        cover = cover.refitted(draws, weights.normalize(np.minimum(trial.log_weights, cap)))
    return max(trials, key=lambda trial: trial.efficiency)


class Leaps:
    """`Independence`, with many steps' proposals evaluated in one batch: none depends on the last.

    It remembers those, and the chains that it moved, and so it serves one run only.
    """

    continuous = True

    def __init__(self, proposal: Cover) -> None:
        self.proposal = proposal
        self._waiting: list[tuple[State, Array]] = []
        self._moved: State | None = None
        self._log_q = np.empty(0)  # at the chains that it last moved
        self._log_heaviest = self._log_total = -np.inf

    def __repr__(self) -> str:
        return "Independence(a mixture of Student t)"

    @property
    def heaviest_share(self) -> float:
        """The largest importance weight of any proposal so far, as a share of their total."""
        return float(np.exp(self._log_heaviest - self._log_total))

    def step(self, state: State, target: Target, rng: Generator) -> tuple[State, MetropolisInfo]:
        """Take the next proposal and judge it."""
        if state is not self._moved:
            self._log_q = self.proposal.logpdf(state.position)
            self._waiting = []
        if not self._waiting:
            self._propose_ahead(len(state.position), target, rng)
        proposal, forth = self._waiting.pop()
        log_ratio = proposal.log_density - state.log_density + (self._log_q - forth)
        moved, info = metropolis(state, proposal, log_ratio, rng)
        self._moved = moved
        self._log_q = np.where(info.accepted, forth, self._log_q)
        return moved, info

    def _propose_ahead(self, chains: int, target: Target, rng: Generator) -> None:
        steps = math.ceil(_PROPOSALS_AHEAD / chains)
        points = self.proposal.rvs(steps * chains, rng)
        heights = target.log_density(points).reshape(steps, chains)
        log_q = self.proposal.logpdf(points).reshape(steps, chains)
        proposals = map(State, points.reshape(steps, chains, -1), heights)
        self._waiting = list(zip(proposals, log_q))
        log_weights = (heights - log_q).ravel()
        self._log_heaviest = max(self._log_heaviest, log_weights.max())
        self._log_total = np.logaddexp.reduce(log_weights, initial=self._log_total)
