"""Parameters by name: their places in a row of draws, and their maps onto the whole of space."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mclib.arrays import as_finite, as_floats
from mclib.errors import unknown
from mclib.mcmc.bounds import Bounds
from mclib.types import Array

_ROUNDING = 1e-6  # in the sum of shares that a reader typed


class _Interval(Bounds):
    """A box round the entries of one parameter, which works along a last axis as the others do."""

    def __init__(self, pair: Any, shape: tuple[int, ...]) -> None:
        low, high = pair
        lows = np.broadcast_to(-np.inf if low is None else low, shape).ravel()
        highs = np.broadcast_to(np.inf if high is None else high, shape).ravel()
        super().__init__(list(zip(lows, highs)), len(lows))


class _Ordered:
    """Increasing values, freed as the first of them and the logarithms of the gaps."""

    def to_free(self, x: Array) -> Array:
        return np.concatenate([x[..., :1], np.log(np.diff(x))], axis=-1)

    def from_free(self, y: Array) -> Array:
        return np.concatenate([y[..., :1], np.exp(y[..., 1:])], axis=-1).cumsum(axis=-1)

    def log_jacobian(self, y: Array) -> Array:
        return y[..., 1:].sum(axis=-1)

    def pull_back(self, y: Array, grad: Array) -> Array:
        onward = grad[..., ::-1].cumsum(axis=-1)[..., ::-1]  # a gap moves every later value
        onward[..., 1:] = onward[..., 1:] * np.exp(y[..., 1:]) + 1
        return onward

    def touch(self, x: Array) -> Array:
        return np.diff(x, prepend=-np.inf) <= 16 * np.spacing(np.abs(x))


class _Simplex:
    """Positive shares that sum to one, freed as the logarithms of their ratios to the last.

    The Jacobian is that of all the shares but one, which is how a Dirichlet is normalised.
    """

    def to_free(self, x: Array) -> Array:
        adds_up = np.abs(x.sum(axis=-1, keepdims=True) - 1) < _ROUNDING
        return np.where(adds_up, np.log(x[..., :-1]) - np.log(x[..., -1:]), np.nan)

    def from_free(self, y: Array) -> Array:
        return np.maximum(np.exp(self._log_shares(y)), np.finfo(float).tiny)

    def log_jacobian(self, y: Array) -> Array:
        return self._log_shares(y).sum(axis=-1)

    def pull_back(self, y: Array, grad: Array) -> Array:
        shares = self.from_free(y)
        by_log_share = grad * shares + 1
        return (by_log_share - shares * by_log_share.sum(axis=-1, keepdims=True))[..., :-1]

    def touch(self, x: Array) -> Array:
        return (x <= np.finfo(float).tiny) | (x == 1)

    def _log_shares(self, y: Array) -> Array:
        logs = np.concatenate([y, np.zeros_like(y[..., :1])], axis=-1)
        return logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True)


class _Parameter:
    """One name's shape and constraint. A simplex or an ordering runs along the last axis."""

    def __init__(self, name: str, shape: tuple[int, ...], bound: Any) -> None:
        self.size = math.prod(shape)
        if not self.size:
            raise ValueError(f"the start of {name} is empty")
        self.is_free = bound is None
        self.rule: Any
        if isinstance(bound, str):
            rules = {"simplex": _Simplex(), "ordered": _Ordered()}
            if bound not in rules:
                raise unknown(f"bound on {name},", bound, rules)
            if not shape or shape[-1] < 2:
                raise ValueError(f"to be {bound!r}, {name} must start as two numbers or more")
            self.rule = rules[bound]
            self.need = "increase" if bound == "ordered" else "be positive and sum to 1"
            self.rows = self.size // shape[-1]
        else:
            try:
                self.rule = _Interval((None, None) if bound is None else bound, shape)
            except (TypeError, ValueError):
                raise ValueError(
                    f'the bound on {name} must be "simplex", "ordered" or (low, high) with '
                    f"low < high, each a number, None or of shape {shape}; not {bound!r}"
                ) from None
            self.need = f"lie strictly inside {bound}"
            self.rows = 1
        self.free_shape = (*shape[:-1], shape[-1] - 1) if isinstance(self.rule, _Simplex) else shape

    def apply(self, method: str, *arrays: Array) -> Array:
        """Run one of the rule's methods on ``(..., columns)`` arrays, and return such an array."""
        if self.is_free and method in ("from_free", "log_jacobian"):  # the usual case, kept quick
            return arrays[0] if method == "from_free" else arrays[0][..., :0]
        batch = arrays[0].shape[:-1]
        in_rows = [array.reshape(*batch, self.rows, -1) for array in arrays]
        return getattr(self.rule, method)(*in_rows).reshape(*batch, -1)


class Parameters:
    """Does for named parameters, side by side in a row, what `Bounds` does for a box."""

    def __init__(self, start: Mapping[str, Any], bounds: Any) -> None:
        bounds = {} if bounds is None else bounds
        if not isinstance(bounds, Mapping):
            raise ValueError(f"start has names, so bounds must be a dict by name, not {bounds!r}")
        if not start or not all(isinstance(name, str) for name in start):
            raise ValueError(f"start must have one name or more, each a string: {list(start)}")
        for name in bounds.keys() - start.keys():
            raise unknown("parameter in bounds,", name, start)
        values = _as_values(start)
        self.shapes = {name: value.shape for name, value in values.items()}
        self._parts = [_Parameter(name, self.shapes[name], bounds.get(name)) for name in values]
        self._columns = _slices([part.size for part in self._parts])
        self._free_columns = _slices([math.prod(part.free_shape) for part in self._parts])
        self.names = _labels(self.shapes)
        self.free_names = _labels(dict(zip(values, [part.free_shape for part in self._parts])))

    def row(self, start: Mapping[str, Any]) -> Array:
        """Put a start's values side by side, or say which of them is not allowed."""
        values = _as_values(start)
        if {name: value.shape for name, value in values.items()} != self.shapes:
            raise ValueError(f"every start must have the same names and shapes: {self.shapes}")
        for name, part in zip(self.shapes, self._parts):
            if not np.isfinite(part.apply("to_free", values[name].ravel())).all():
                raise ValueError(f"the start of {name}, {values[name].tolist()}, must {part.need}")
        return np.concatenate([values[name].ravel() for name in self.shapes])

    def split(self, x: Array) -> dict[str, Array]:
        """Return each parameter's part of ``(..., dim)`` points, in its own shape."""
        return {
            name: x[..., columns].reshape(x.shape[:-1] + shape)
            for (name, shape), columns in zip(self.shapes.items(), self._columns)
        }

    def join(self, gradients: Any, count: int) -> Array:
        """Put a dict of `count` gradients for each parameter side by side."""
        if not isinstance(gradients, Mapping) or gradients.keys() != self.shapes.keys():
            raise ValueError(f"grad must return a dict with the keys {list(self.shapes)}")
        parts = [as_floats(gradients[name], f"the gradient for {name}") for name in self.shapes]
        for part, (name, shape) in zip(parts, self.shapes.items()):
            if part.shape != (count, *shape):
                raise ValueError(f"grad gave {name} shape {part.shape}, not {(count, *shape)}")
        return np.hstack([part.reshape(count, -1) for part in parts])

    def wanted_by(self, function: Any) -> list[str]:
        """Return the names that `function` takes as keywords, or none if it takes rows."""
        try:
            arguments = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            return []
        keywords = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
        needed = [a.name for a in keywords if a.default is a.empty]
        strangers = [name for name in needed if name not in self.shapes]
        if strangers and len(needed) > 1:
            raise unknown("parameter in the function's arguments,", strangers[0], self.shapes)
        if strangers:
            return []
        if any(a.kind is a.VAR_KEYWORD for a in arguments):
            return list(self.shapes)
        return [a.name for a in keywords if a.name in self.shapes]

    def on_rows(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Turn a function of some parameters into one of rows. Leave any other as it is."""
        wanted = self.wanted_by(function)

        def by_name(x: Array) -> Any:
            parts = self.split(x)
            return function(**{name: parts[name] for name in wanted})

        return by_name if wanted else function

    def to_free(self, x: Array) -> Array:
        """Map allowed points to unbounded coordinates, of which a simplex has one fewer."""
        return self._each("to_free", x, self._columns)

    def from_free(self, y: Array) -> Array:
        """Map unbounded coordinates back."""
        return self._each("from_free", y, self._free_columns)

    def log_jacobian(self, y: Array) -> Array:
        """Return log |dx/dy|."""
        return self._each("log_jacobian", y, self._free_columns).sum(axis=-1)

    def touch(self, x: Array) -> Array:
        """Say which entries lie so near a wall that floats cannot tell how near."""
        return self._each("touch", x, self._columns)

    def pull_back(self, y: Array, grad: Array) -> Array:
        """Turn the gradient of log f at x into the gradient of log f + log |dx/dy| at y."""
        pulled = [
            part.apply("pull_back", y[:, free], grad[:, columns])
            for part, free, columns in zip(self._parts, self._free_columns, self._columns)
        ]
        return np.hstack(pulled)

    def _each(self, method: str, points: Array, slices: list[slice]) -> Array:
        results = [part.apply(method, points[..., own]) for part, own in zip(self._parts, slices)]
        return np.concatenate(results, axis=-1)


def _as_values(start: Mapping[str, Any]) -> dict[str, Array]:
    return {name: as_finite(value, f"the start of {name}") for name, value in start.items()}


def _labels(shapes: Mapping[str, tuple[int, ...]]) -> tuple[str, ...]:
    """Return a label for each column, such as ``w[0]``."""
    return tuple(
        f"{name}{list(index)}" if index else name
        for name, shape in shapes.items()
        for index in np.ndindex(shape)
    )


def _slices(sizes: list[int]) -> list[slice]:
    ends = np.cumsum([0, *sizes])
    return [slice(first, last) for first, last in zip(ends, ends[1:])]
