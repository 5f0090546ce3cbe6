"""Running one kernel in stretches, until its draws are enough or the budget is gone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from mclib.mcmc.fitting.problem import Whitened
from mclib.mcmc.fitting.stopping import ess_and_rhat
from mclib.mcmc.hamiltonian import MOST_LEAPFROGS
from mclib.mcmc.record import Record
from mclib.mcmc.trace import HIGHEST_RHAT
from mclib.mcmc.tuning import frozen, warming
from mclib.types import Array

_FEWEST_DRAWS = 8  # that the diagnostics can work with
_MARGIN = 0.99  # so that ArviZ, whose versions differ a little, agrees that we got there
_UNSEEN = 0.07  # the mass that may be missed, in standard errors of a mean
_SMALLEST_STEP = 1e-3  # in widths of the target


class Run:
    """Chains of one kernel, and the draws that they have kept since their warm-up."""

    def __init__(
        self, kernel: Any, target: Whitened, position: Array, wanted: int, rng: Generator
    ) -> None:
        self.kernel = kernel
        self.target = target
        self.problem = target.problem
        self.state = target.at(position)
        self.wanted = wanted
        self.rng = rng
        self.thin = 1
        self._tuning_limit = (self.problem.spent + self.problem.budget) / 2  # half of what is left
        self.draws = np.empty((len(position), 0, len(self.problem.names)))
        self.stats: dict[str, Array] = {}
        self.evaluations = 0
        self.ess = np.ones(1)
        self.rhat = np.full(1, np.inf)

    def warm_up(self, steps: int) -> bool:
        """Tune the kernel, and say whether it can move."""
        learner = warming(self.kernel, steps, self.problem.dim)
        for step in range(steps):
            self.state, _ = learner.step(self.state, self.target, self.rng)
            self.kernel = frozen(learner)
            if step > steps // 4 and getattr(self.kernel, "step_size", 1) < _SMALLEST_STEP:
                return False
            if self.problem.spent > self._tuning_limit:
                break
        return True

    def lengthen_trajectories(self) -> None:
        """Double HMC's leapfrog steps for as long as that more than doubles its slowest progress.

        A quarter of an orbit suits a round target, and falls short along a curved or missed ridge.
        """
        steps = min(math.ceil(2 / self.kernel.step_size), MOST_LEAPFROGS)
        self.kernel = replace(self.kernel, steps=steps)
        jumps, variances = self._squared_jumps(self.kernel)
        slowest = np.argmin(jumps / variances)
        while jumps[slowest] < variances[slowest] and 2 * self.kernel.steps <= MOST_LEAPFROGS:
            if self.problem.spent > self._tuning_limit:
                return
            longer = replace(self.kernel, steps=2 * self.kernel.steps)
            longer_jumps, variances = self._squared_jumps(longer)
            if not longer_jumps[slowest] > 2 * jumps[slowest]:
                return
            self.kernel = longer
            jumps = longer_jumps

    def _squared_jumps(self, kernel: Any) -> tuple[Array, Array]:
        """Return each coordinate's mean squared jump in a short run, and its variance."""
        path = [self.state.position]
        while len(path) < 2 or (len(path) < 32 and self.problem.spent < self._tuning_limit):
            self.state, _ = kernel.step(self.state, self.target, self.rng)
            path.append(self.state.position)
        free = self.target.free(np.array(path))
        return np.mean(np.diff(free, axis=0) ** 2, axis=(0, 1)), free.var(axis=(0, 1))

    def finish(self, hopeless: Callable[[Run], bool], first: int) -> None:
        """Keep `first` draws, then as many as seem to be missing, but never more than double."""
        self.problem.density.nans = self.problem.density.evaluations = 0
        more = first
        while True:
            self._extend(more)
            self.ess, self.rhat = ess_and_rhat(self.draws)
            self.problem.bar.set_postfix_str(
                f"ESS {self.ess.min():.0f}, R-hat {self.rhat.max():.3f}", refresh=False
            )
            if self.shortfall() <= 1 or self.problem.exhausted or hopeless(self):
                return
            if self.draws[..., 0].size > 20 * self.wanted and self.draws.shape[1] >= 1024:
                self._halve()
            more = math.ceil(self.draws.shape[1] * np.clip(1.1 * self.shortfall() - 1, 0.2, 1))

    def shortfall(self) -> float:
        """Return how many times longer the run should be, by the worst of its diagnostics."""
        by_ess = self.wanted / self.ess.min()
        by_rhat = (self.rhat.max() - 1) / (HIGHEST_RHAT - 1)
        # Where one proposal holds much of the weight, as much again may lie where none has been.
        by_weight = getattr(self.kernel, "heaviest_share", 0) * math.sqrt(self.wanted) / _UNSEEN
        return max(by_ess, by_rhat, by_weight) / _MARGIN

    def divergences(self) -> int:
        """Count the kept draws that followed a divergence."""
        return int(np.sum(self.stats.get("diverging", 0)))

    def _extend(self, draws: int) -> None:
        record = Record(self.state, draws, self.thin)
        try:
            while record.draws < draws:
                self.state, info = self.kernel.step(self.state, self.target, self.rng)
                record.add(self.state, info)
                if self.problem.exhausted and self.draws.shape[1] + record.draws >= _FEWEST_DRAWS:
                    break
        finally:  # on Ctrl-C too
            if record.draws:
                self._keep(record)

    def _keep(self, record: Record) -> None:
        positions, stats = record.finish(None)
        free = self.target.free(positions)
        stats["lp"] -= self.problem.transform.log_jacobian(free)
        draws = np.hstack([self.draws, self.problem.transform.from_free(free)])
        if self.stats:
            stats = {name: np.hstack([self.stats[name], new]) for name, new in stats.items()}
        self.draws, self.stats = draws, stats  # together, in case of Ctrl-C
        self.evaluations = self.problem.density.evaluations

    def _halve(self) -> None:
        """Drop every other draw of slow chains, which frees memory and loses next to nothing."""
        kept = np.arange(self.draws.shape[1] - 1, -1, -2)[::-1]
        stats = {name: values[:, kept] for name, values in self.stats.items()}
        for name in stats.keys() & {"diverging", "n_steps"}:
            firsts = np.maximum(kept - 1, 0)
            stats[name] = np.add.reduceat(self.stats[name], firsts, 1, self.stats[name].dtype)
        self.draws, self.stats = self.draws[:, kept], stats
        self.thin *= 2
