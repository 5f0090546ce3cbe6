"""The reader's density as `fit` sees it: unbounded, safe to call anywhere, and on a budget."""

from __future__ import annotations

import tracemalloc
from collections.abc import Mapping
from typing import Any

import numpy as np

from mclib.calls import floats_from
from mclib.density import Density, describe, evaluate, gradient_at, require_gradient
from mclib.mcmc.bounds import Bounds
from mclib.mcmc.parameters import Parameters
from mclib.mcmc.start import as_starts
from mclib.mcmc.state import Target
from mclib.types import Array, Batched

_MOST_ROWS = 256  # in one call
_MOST_BYTES = 2**25  # that one call may use, since a density's memory grows as rows × data
_CHEAPEST_CALL = 100  # in evaluations: a smaller batch takes about as long, in overhead
_MOST_COORDINATES = 1000
_LARGEST_LOG = 709
_NUDGE = 1e-3  # of a finite difference, in widths of the target
_FAILURES = (ValueError, ArithmeticError)  # how NumPy and SciPy refuse a point; LinAlgError is one


class Problem:
    """A log-density on unbounded coordinates, with its Jacobian, that counts what it costs."""

    def __init__(self, log_density: Any, start: Any, grad: Any, bounds: Any) -> None:
        self.transform: Bounds | Parameters
        if isinstance(grad, Mapping | list | tuple):
            raise ValueError("grad must be a function. To give bounds, pass them as bounds=")
        named = list(start) if isinstance(start, list | tuple) else [start]
        if named and all(isinstance(one, Mapping) for one in named):
            self.transform = Parameters(named[0], bounds)
            self.names = self.transform.names
            self.free_names = self.transform.free_names
            points = np.array([self.transform.row(one) for one in named])
            self._function, self._grad = _on_rows(self.transform, log_density, grad)
        else:
            points = np.unique(as_starts(start, None, integer=False), axis=0)
            self.transform = _box(bounds, points)
            self.names = tuple(f"x{j}" for j in range(points.shape[1]))
            self.free_names = self.names
            self._function, self._grad = Density(log_density).function, grad
        self.starts = self.transform.to_free(points)
        self.dim = self.starts.shape[1]
        if self.dim > _MOST_COORDINATES:
            raise ValueError(
                f"fit takes at most {_MOST_COORDINATES:,} coordinates, not {self.dim:,}: "
                "use mcmc.sample, with a gradient"
            )
        # A free coordinate is a logarithm or a logit if the Jacobian depends on it.
        unmoved = self.transform.log_jacobian(np.zeros(self.dim))
        self.is_log = self.transform.log_jacobian(np.eye(self.dim) / 3) != unmoved
        self.density = Density(self._forgiving)
        self.has_grad = grad is not None
        self.refusal = ""  # the latest error that was read as zero density
        self.spent = 0
        self.budget = 0
        self.bar: Any = None
        self._check_start(points)
        self._rows = _rows_that_fit(self._forgiving, points[:1])
        self._check_around_start()

    @property
    def exhausted(self) -> bool:
        """Whether the budget has been spent."""
        return self.spent >= self.budget

    @property
    def searched_enough(self) -> bool:
        """Whether the search for the mass has had its share of the budget."""
        return self.spent >= self.budget / 4

    def log_density(self, y: Array) -> Array:
        """Return the log-density at ``(..., dim)`` free points."""
        rows = y.reshape(-1, self.dim)
        values = np.empty(len(rows))
        for first in range(0, len(rows), self._rows):
            block = rows[first : first + self._rows]
            heights = self.density(self.transform.from_free(block))
            values[first : first + self._rows] = heights + self.transform.log_jacobian(block)
        self._charge(len(rows))
        # Out there the reader's coordinates overflow, and the Jacobian alone would invent mass.
        values[np.any(np.abs(rows[:, self.is_log]) > _LARGEST_LOG, axis=1)] = -np.inf
        return np.fmax(values, -np.inf).reshape(y.shape[:-1])

    def slopes(self, y: Array, axes: Array) -> Array:
        """Return the ``(n, dim)`` slopes at `y` along each row of `axes`.

        They need not be exact, since HMC judges the end of a trajectory by the true density.
        """
        if self.has_grad:
            self._charge(len(y) * (self.dim + 1))
            return self._gradient(y) @ axes.T
        nudges = _NUDGE * np.vstack([np.zeros(self.dim), axes])
        values = self.log_density(y[:, np.newaxis] + nudges)
        slopes = (values[:, 1:] - values[:, :1]) / _NUDGE
        return np.where(np.isfinite(slopes), slopes, 0)

    def _gradient(self, y: Array) -> Array:
        x = self.transform.from_free(y)
        try:
            values = gradient_at(self._grad, x)
        except _FAILURES:
            if len(y) == 1:
                return np.zeros_like(y)
            return np.vstack([self._gradient(half) for half in np.array_split(y, 2)])
        return self.transform.pull_back(y, values)

    def _forgiving(self, x: Array) -> Array:
        """Call the reader's function, halving a batch that it refuses until the culprits show."""
        try:
            values = floats_from(self._function, "log_density", x).reshape(len(x))
        except _FAILURES as error:
            if len(x) > 1:
                return np.concatenate([self._forgiving(half) for half in np.array_split(x, 2)])
            self.refusal = f"{type(error).__name__}: {error}"
            return np.array([np.nan])
        return np.where(values == np.inf, np.nan, values)  # an overflow, far from the mass

    def _charge(self, cost: int) -> None:
        cost = max(cost, _CHEAPEST_CALL)
        self.spent += cost
        if self.bar is not None:
            self.bar.update(cost)

    def _check_start(self, points: Array) -> None:
        """Call the reader's functions with nothing forgiven, so that any fault shows."""
        batch = np.tile(points, (3 if len(points) < 3 else 1, 1))
        strict = Density(self._function)
        values = strict(batch)
        if values.min() == -np.inf:
            found = "NaN" if strict.nans else "-inf (zero density)"
            raise ValueError(
                f"log_density is {found} at the start, {describe(batch[values.argmin()])}. "
                "Start where the model is possible, and look for gaps in the data."
            )
        if self.has_grad:
            evaluate(self._grad, batch, "grad")
            gradient_at(self._grad, batch)

    def _check_around_start(self) -> None:
        """Refuse a coordinate that cannot move at all, or a gradient that is wrong."""
        nudges = np.diag(64 * np.spacing(np.maximum(np.abs(self.starts[0]), self.is_log)))
        pinned = np.all(self.log_density(self.starts[0] + [nudges, -nudges]) == -np.inf, axis=0)
        if pinned.any():
            raise ValueError(
                f"{self.free_names[pinned.argmax()]} cannot move: the density is zero on both "
                "sides of its start. If it is a whole number, sum it out or use mcmc.sample, since "
                'fit needs continuous parameters. For shares that sum to 1, use "simplex".'
            )
        if self.has_grad:
            wobble = np.sin(np.arange(1, 2 * self.dim + 1)).reshape(2, -1) / 10
            probes = np.vstack([self.starts[:4], self.starts[0] + wobble])
            possible = probes[self.log_density(probes) > -np.inf]
            require_gradient(self.log_density, self._gradient, possible, self.free_names)


class Whitened(Target):
    """The problem as kernels like it: about round, and about 1 wide. Each row of `axes` is a 1."""

    def __init__(self, problem: Problem, centre: Array, axes: Array) -> None:
        super().__init__(problem.log_density)
        self.problem = problem
        self.centre = centre
        self.axes = axes

    def free(self, position: Array) -> Array:
        """Return the problem's own coordinates."""
        return self.centre + position @ self.axes

    def log_density(self, position: Array) -> Array:
        """Return the ``(n,)`` log-densities."""
        return self.problem.log_density(self.free(position))

    def grad(self, position: Array) -> Array:
        """Return the ``(n, dim)`` gradients."""
        return self.problem.slopes(self.free(position), self.axes)


def _rows_that_fit(function: Batched, point: Array) -> int:
    """Return how many rows to pass at once, from the memory that the function takes for four."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before, _ = tracemalloc.get_traced_memory()
        function(np.tile(point, (4, 1)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        if not was_tracing:
            tracemalloc.stop()
    rows = _MOST_ROWS
    while rows > 2 and rows * (peak - before) / 4 > _MOST_BYTES:
        rows //= 2
    return rows


def _box(bounds: Any, points: Array) -> Bounds:
    dim = points.shape[1]
    if isinstance(bounds, Mapping | str):
        raise ValueError('bounds by name, "simplex" and "ordered" need a dict as the start')
    box = Bounds([None] * dim if bounds is None else bounds, dim)
    inside = np.isfinite(box.to_free(points)).all(axis=1)
    if not inside.all():
        raise ValueError(f"the start, {describe(points[~inside][0])}, is on or outside the bounds")
    return box


def _on_rows(parameters: Parameters, log_density: Any, grad: Any) -> tuple[Batched, Batched]:
    """Return the reader's functions of keywords as functions of rows."""
    if set(parameters.wanted_by(Density(log_density).function)) != set(parameters.shapes):
        raise ValueError(
            "log_density must take the names in start as its arguments, and need no others: "
            f"def log_density({', '.join(parameters.shapes)})"
        )

    def density_of_rows(x: Array) -> Array:
        named = parameters.split(x)
        try:
            return log_density(**named)
        except (IndexError, TypeError, ValueError) as error:
            shapes = ", ".join(f"{name} is {value.shape}" for name, value in named.items())
            raise ValueError(f"{error}; the first axis counts the points: {shapes}") from error

    return density_of_rows, lambda x: parameters.join(grad(**parameters.split(x)), len(x))
