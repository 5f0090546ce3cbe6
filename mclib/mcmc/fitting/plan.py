"""The choices that `fit` makes, in the order that it makes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from mclib import weights
from mclib.errors import as_count, as_generator, require_room, warn
from mclib.mcmc.fitting.advice import shortcomings
from mclib.mcmc.fitting.area import require_finite_area
from mclib.mcmc.fitting.hills import Hill
from mclib.mcmc.fitting.leaps import Leaps, Trial, best_cover
from mclib.mcmc.fitting.problem import Problem, Whitened
from mclib.mcmc.fitting.run import Run
from mclib.mcmc.fitting.search import search, summits, worth_sampling
from mclib.mcmc.hamiltonian import HMC
from mclib.mcmc.sampling import progress_bar
from mclib.mcmc.slice import Slice
from mclib.mcmc.trace import Trace
from mclib.types import Array, Seed

_GOOD_COVER = 0.25  # the efficiency at which independent proposals are worth a try
_EDGE_SHARE = 0.1  # of trial draws with zero density, beyond which HMC would keep falling off
_WARMUP = 150
# HMC's rates of acceptance, each with the divergences after which more draws are pointless.
_CAUTION = {0.8: 1, 0.95: 1, 0.99: 10}


def fit(
    log_density: Callable[..., Any],
    start: Any,
    grad: Callable[..., Any] | None = None,
    bounds: Any = None,
    ess: int = 1000,
    rng: Seed = None,
    *,
    budget: int | None = None,
    progress: bool = True,
) -> Trace:
    """Sample a continuous density, with no settings, until the draws are enough; or say why not.

    It climbs to the mass, and fits a Student t there. If that fits well, it is the proposal of
    independence Metropolis. If not, it sets the scales for `HMC`, or for `Slice` where the density
    has edges or steps. ``print(trace.explain())`` says what happened.

    Parameters
    ----------
    log_density : callable
        Unnormalised and batched: ``(n, dim) -> (n,)``, or with a keyword for each name in `start`,
        whose first axis counts the points. Any NumPy or SciPy code will do.
    start : dict or array_like
        Any point of positive density, such as ``{"mu": 0.0, "w": [0.5, 0.5]}`` or ``(dim,)``.
        If you suspect several modes, give a list of such starts.
    grad : callable, optional
        It returns ``(n, dim)``, or a dict by name. Without one, differences serve.
    bounds : dict or sequence, optional
        By name, ``(low, high)``, ``"simplex"`` or ``"ordered"``; the last two run along the last
        axis. For an array, a pair for each coordinate. None leaves a side open.
    ess : int
        The bulk effective sample size that every coordinate must reach, with R-hat at most 1.01.
    rng : seed or Generator
    budget : int, optional
        The evaluations of the density after which it gives up. A gradient counts as ``dim + 1``,
        and the default pays for two million of those, or 2,000 for each effective draw if more.
    progress : bool
        Whether a run that lasts over two seconds shows a bar, in a terminal or a notebook.

    Returns
    -------
    Trace
        After Ctrl-C it holds the draws so far, if there are any.

    Warns
    -----
    ReliabilityWarning
        If it stopped short, or the sampler diverged or stuck. The message says what to try.

    Examples
    --------
    >>> flips = lambda p: 7 * np.log(p) + 3 * np.log(1 - p)
    >>> trace = fit(flips, {"p": 0.5}, bounds={"p": (0, 1)}, rng=0)
    >>> round(float(trace["p"].mean()), 1)
    0.7
    """
    ess = as_count(ess, "ess")
    rng = as_generator(rng)
    with np.errstate(all="ignore"):
        problem = Problem(log_density, start, grad, bounds)
        require_room("the draws", 4 * ess, len(problem.names))
        if budget is None:
            budget = 2000 * max(ess, 1000) * (problem.dim + 1)
        problem.budget = as_count(budget, "budget", maximum=np.inf)
        with progress_bar(problem.budget, progress, "evaluation") as problem.bar:
            plan = _Plan(problem, ess, rng)
            try:
                plan.carry_out()
                run = plan.best_run()
                troubles = shortcomings(run, plan.runs, plan.hills)
            except KeyboardInterrupt:
                if not any(run.draws.size for run in plan.runs):
                    raise
                run = plan.best_run()
                troubles = [f"interrupted: keeping {run.draws.shape[1]} draws a chain."]
        trace = plan.trace(run)
        troubles += trace.sampler_problems()
    if troubles:
        warn(" Also, ".join(troubles))
    return trace


class _Plan:
    """Tries the cheapest kernel that might do, and moves on when it does not."""

    def __init__(self, problem: Problem, ess: int, rng: Generator) -> None:
        self.problem = problem
        self.ess = ess
        self.rng = rng
        # More chains cost hardly more calls, but R-hat needs each to be worth about 100 draws.
        self.chains = int(np.clip(ess // 128, 12, 256))
        self.hills: list[Hill] = []
        self.runs: list[Run] = []
        self.decisions: list[str] = []

    def carry_out(self) -> None:
        """Find the mass, and then run kernels until one succeeds."""
        trial = self._survey()
        if trial.efficiency >= _GOOD_COVER and self._leap(trial):
            return
        bell = trial.cover.bells[0]
        target = Whitened(self.problem, bell.centre, bell.factor.T)
        position = bell.whiten(self._starts())
        impossible = np.mean(trial.log_weights == -np.inf)
        if impossible > _EDGE_SHARE:
            obstacle = f"the density has edges: it was zero at {impossible:.0%} of the t's draws"
        else:
            obstacle = self._glide(target, position)
        if obstacle:
            run = self._begin(Slice(), target, position, "slice sampling", obstacle)
            run.warm_up(_WARMUP)
            self._finish(run, hopeless=self._stays_apart)

    def _survey(self) -> Trial:
        self.problem.bar.set_description("finding the mass", refresh=False)
        seen: list[Hill] = []
        for blurred in (False, True):
            seen += search(self.problem, self.rng, blurred)
            self.hills = worth_sampling(seen)
            if blurred or self.hills[0].is_summit:
                require_finite_area(self.problem, self.hills[0])
                trial = best_cover(self.problem, self.hills, self.rng)
                if trial.efficiency >= _GOOD_COVER:
                    break
        found = "one hill" if len(self.hills) == 1 else f"{len(self.hills)} hills"
        if lesser := summits(seen) - summits(self.hills):
            found += f", and {lesser} more with next to no mass"
        self.decisions.append(
            f"Climbing from scattered starts found {found}. Importance sampling from a Student t "
            f"fitted there was {trial.efficiency:.0%} efficient."
        )
        return trial

    def _leap(self, trial: Trial) -> bool:
        """Try independence Metropolis, and say whether that is the end of the matter."""
        dim = self.problem.dim
        target = Whitened(self.problem, np.zeros(dim), np.eye(dim))
        # A rougher fit needs many more draws, and more chains make those cheaper.
        chains = self.chains if trial.efficiency > 0.5 else 3 * self.chains
        position = trial.draws[weights.resample(trial.log_weights, chains, rng=self.rng)]
        reason = "the t fits well enough to propose from, at one evaluation a draw"
        run = self._begin(Leaps(trial.cover), target, position, "independence Metropolis", reason)
        run.warm_up(10)
        # Neither of the other kernels crosses from one summit to another, so there we persist.
        allowed = (200 if summits(self.hills) < 2 else 2000) * max(self.ess, 1000)
        likely = round(150 / max(trial.efficiency, 0.6) ** 2)  # the steps that R-hat will ask for
        self._finish(run, lambda run: run.evaluations * run.shortfall() > allowed, first=likely)
        return run.shortfall() <= 1 or self.problem.exhausted

    def _glide(self, target: Whitened, position: Array) -> str:
        """Try HMC, with shorter steps while it diverges. Return what rules it out, if anything."""
        source = "your gradient" if self.problem.has_grad else "gradients by differences"
        reason = f"the target is too unlike a t, and {source} can steer"
        for rate, too_many in _CAUTION.items():
            kernel = HMC(target_accept=rate, jitter=0.5)
            run = self._begin(kernel, target, position, f"HMC accepting {rate:.0%}", reason)
            if not run.warm_up(_WARMUP):
                return "no step was short enough for HMC, as when a density has jumps or noise"
            run.lengthen_trajectories()
            self._finish(run, hopeless=partial(self._is_futile, too_many=too_many))
            if not run.divergences() or self.problem.exhausted or self._stays_apart(run):
                break
            if self._fell_off_an_edge(run):
                return "HMC's trajectories ran over an edge of the density"
            reason = f"{run.divergences()} of the last run's trajectories diverged"
            position = run.state.position
        return ""

    def _is_futile(self, run: Run, too_many: int) -> bool:
        return run.divergences() >= too_many or self._stays_apart(run)

    def _stays_apart(self, run: Run) -> bool:
        """Say whether chains that began on different summits show no sign of meeting."""
        return summits(self.hills) > 1 and run.draws.shape[1] >= 512 and run.rhat.max() > 1.3

    def _fell_off_an_edge(self, run: Run) -> bool:
        """Say whether the density is zero within a stride of where trajectories diverged."""
        shape = 256, self.problem.dim
        places = np.resize(self.problem.transform.to_free(run.draws[run.stats["diverging"]]), shape)
        strides = run.kernel.stretch(self.rng.standard_normal(shape)) @ run.target.axes
        return bool(np.any(self.problem.log_density(places + strides) == -np.inf))

    def _starts(self) -> Array:
        """Share the chains among the hills, so that R-hat compares those too."""
        shape = math.ceil(self.chains / len(self.hills)), self.problem.dim
        return np.vstack([np.resize(hill.points, shape) for hill in self.hills])

    def _begin(self, kernel: Any, target: Whitened, position: Array, name: str, why: str) -> Run:
        self.decisions.append(f"Chose {len(position)} chains of {name}, since {why}.")
        self.problem.bar.set_description(name, refresh=False)
        return Run(kernel, target, position, self.ess, self.rng)

    def _finish(self, run: Run, hopeless: Callable[[Run], bool], first: int = 128) -> None:
        self.runs.append(run)
        run.finish(hopeless, first)
        self.decisions.append(
            f"After {run.draws.shape[1] * run.thin:,} steps, the smallest bulk ESS was "
            f"{run.ess.min():,.0f} and the largest R-hat {run.rhat.max():.3f}."
        )

    def best_run(self) -> Run:
        """Return the last run if it got there, and otherwise whichever came nearest."""
        runs = [run for run in self.runs if run.draws.size]
        if runs[-1].shortfall() <= 1:
            return runs[-1]
        best = min(runs, key=Run.shortfall)
        if best is not runs[-1]:
            self.decisions.append(
                f"Kept the draws of run {runs.index(best) + 1}, the best of them."
            )
        return best

    def trace(self, run: Run) -> Trace:
        """Return the run's draws, with the story of how they came about."""
        problem = self.problem
        bill = f"In all it spent {problem.spent:,} evaluations, of a budget of {problem.budget:,}."
        return Trace(
            draws=run.draws,
            stats=run.stats,
            names=problem.names,
            kernel=run.kernel,
            bounds=problem.transform,
            evaluations=run.evaluations,
            decisions=(*self.decisions, bill),
        )
