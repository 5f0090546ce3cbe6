"""The loop that runs any kernel."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from mclib.calls import RandomCalls
from mclib.errors import as_count, as_generator, warn
from mclib.mcmc.gibbs import Gibbs
from mclib.mcmc.metropolis import RandomWalk
from mclib.mcmc.nuts import NUTS
from mclib.mcmc.record import Record
from mclib.mcmc.start import as_starts, begin
from mclib.mcmc.state import Kernel, State, Target
from mclib.mcmc.trace import Trace
from mclib.mcmc.tuning import frozen, warming
from mclib.types import Array, Batched, Seed


def sample(
    log_density: Batched | None,
    start: ArrayLike,
    kernel: Kernel | None = None,
    grad: Batched | None = None,
    bounds: Any = None,
    chains: int | None = None,
    warmup: int = 1000,
    draws: int = 1000,
    rng: Seed = None,
    *,
    thin: int = 1,
    names: Sequence[str] | None = None,
    integer: bool = False,
    progress: bool = True,
) -> Trace:
    """Run Markov chains, all at once, and return their draws.

    Parameters
    ----------
    log_density : callable
        Unnormalised, ``(n, dim) -> (n,)``. A lone `Gibbs` kernel can do with None.
    start : array_like, shape (dim,) or (chains, dim)
        Starts that lie far apart give the diagnostics more to go on.
    kernel : optional
        By default `NUTS` if there is a gradient, and `RandomWalk` if not.
    grad : callable, optional
        ``(n, dim) -> (n, dim)``. It is checked against finite differences first.
    bounds : sequence of (low, high), optional
        A pair for each coordinate, with None for an open side. The self-tuning kernels then move
        in log or logit coordinates, with the Jacobian; the draws come back in yours.
    chains : int, optional
        By default as many as `start` has rows, or 4 if it is one point.
    warmup, draws : int
        For each chain, the steps that tune the kernel and are discarded, and the draws kept.
    rng : seed or Generator
    thin : int
        Steps for each kept draw.
    names : sequence of str, optional
        One for each coordinate.
    integer : bool
        Whether states are integers. If not they are floats, however `start` is written.
    progress : bool
        Whether a run that lasts over two seconds shows a bar, in a terminal or a notebook.

    Returns
    -------
    Trace
        If the run is interrupted after warm-up, it holds the draws so far.

    Examples
    --------
    >>> gamma = lambda x: 2 * np.log(x[:, 0]) - x[:, 0]
    >>> trace = sample(gamma, [1.0], bounds=[(0, None)], chains=64, draws=4000, rng=0)
    >>> round(trace.estimate(lambda x: x[:, 0]).value, 1)
    3.0
    """
    warmup = as_count(warmup, "warmup", minimum=0)
    draws = as_count(draws, "draws")
    thin = as_count(thin, "thin")
    steps = as_count(warmup + draws * thin, "warmup + draws × thin")
    rng = as_generator(rng)
    kernel = _as_kernel(kernel, grad, integer)
    if log_density is None and isinstance(kernel, Gibbs):
        log_density = _flat
    points = as_starts(start, chains, integer)
    labels = _as_names(names, dim=points.shape[1])
    target, state = begin(log_density, grad, points, bounds, getattr(kernel, "continuous", False))

    record = Record(state, draws, thin)
    with target.density, target.random_calls, progress_bar(steps, progress, "step") as bar:
        kernel, state = _warm_up(kernel, state, target, warmup, rng, bar)
        _keep_draws(kernel, state, target, record, rng, bar)
        kept, stats = record.finish(target.transform)
    box = target.transform or target.walls
    trace = Trace(kept, stats, labels, kernel, box, target.density.evaluations)
    _watch_own_kernel(kernel, state, target)
    for problem in trace.sampler_problems():
        warn(problem)
    return trace


def _warm_up(
    kernel: Kernel, state: State, target: Target, steps: int, rng: Generator, bar: Any
) -> tuple[Kernel, State]:
    learner = warming(kernel, steps, dim=state.position.shape[1])
    for step in range(1, steps + 1):
        target.warmup_step = step
        state, _ = learner.step(state, target, rng)
        bar.update()
    # An untuned kernel flings points to where anything overflows, so those NaNs are no news.
    target.density.nans = 0
    target.density.evaluations = 0
    return frozen(learner), state


def _keep_draws(
    kernel: Kernel, state: State, target: Target, record: Record, rng: Generator, bar: Any
) -> None:
    wanted = len(record.positions)
    try:
        for _ in range(wanted * record.thin):
            state, info = kernel.step(state, target, rng)
            record.add(state, info)
            bar.update()
    except KeyboardInterrupt:
        if not record.draws:
            raise
        warn(f"interrupted: keeping the first {record.draws} of {wanted} draws")


def _watch_own_kernel(kernel: Kernel, state: State, target: Target) -> None:
    """Warn if a kernel of the reader's own gives all its chains one proposal."""

    def advance(position: Array, rng: Generator) -> Array:
        return kernel.step(target.at(position), target, rng)[0].position

    if not type(kernel).__module__.startswith("mclib."):
        with RandomCalls(whole_steps=True) as calls:
            calls.watch(advance, "the kernel's step", state.position)


def _as_kernel(kernel: Any, grad: Batched | None, integer: bool) -> Kernel:
    if kernel is None:
        kernel = RandomWalk() if grad is None else NUTS()
    if isinstance(kernel, type) or not hasattr(kernel, "step"):
        raise ValueError(f"kernel must be an object such as mcmc.Slice(), not {kernel!r}")
    if integer and getattr(kernel, "continuous", False):
        raise ValueError("integer states need a MetropolisHastings or Gibbs kernel")
    return kernel


def _as_names(names: Sequence[str] | None, dim: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"x{j}" for j in range(dim))
    one_word = isinstance(names, str) and dim == 1
    labels = (str(names),) if one_word else tuple(map(str, names))
    if len(labels) != dim or len(set(labels)) != dim:
        raise ValueError(f"names must be {dim} different names, one a coordinate, not {names!r}")
    return labels


def _flat(x: Array) -> Array:
    return np.zeros(len(x))


def progress_bar(total: int, wanted: bool, unit: str) -> Any:
    """Return a bar that shows after two seconds, and only where somebody is watching."""
    from tqdm import tqdm

    # A file or a pipe would keep every redraw of the bar.
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    hidden = not (wanted and watched) or bool(os.environ.get("MCLIB_HEADLESS"))
    return tqdm(total=total, delay=2, leave=False, unit=unit, disable=hidden)
