"""Mapping a box onto the whole of space, so that a chain has no walls to hit."""

from __future__ import annotations

from typing import Any

import numpy as np

from mclib.types import Array


class Bounds:
    """A ``(low, high)`` pair for each coordinate; None or infinity leaves a side open.

    A coordinate with one bound is freed by a logarithm, and one with two by a logit.
    """

    def __init__(self, pairs: Any, dim: int) -> None:
        try:
            pairs = pairs.to_numpy() if hasattr(pairs, "to_numpy") else pairs
            pairs = [pairs] if dim == 1 and np.shape(pairs) == (2,) else pairs
            ends = [(None, None) if pair is None else pair for pair in pairs]
            self.low = np.array([-np.inf if low is None else low for low, _ in ends], float)
            self.high = np.array([np.inf if high is None else high for _, high in ends], float)
        except (TypeError, ValueError):
            raise ValueError(f"bounds must be a list of (low, high) pairs, not {pairs!r}") from None
        if len(self.low) != dim or not np.all(self.low < self.high):
            raise ValueError(f"bounds must hold {dim} pairs, each with low < high, not {pairs!r}")
        has_low = np.isfinite(self.low)
        has_high = np.isfinite(self.high)
        self._one = np.flatnonzero(has_low ^ has_high)  # the coordinates with one wall
        self._two = np.flatnonzero(has_low & has_high)
        self._wall = np.where(has_low, self.low, self.high)[self._one]
        self._inward = np.where(has_low, 1, -1)[self._one]
        self._width = (self.high - self.low)[self._two]
        # Floats are densest near zero, so a coordinate is measured from the wall nearer to it.
        from_high = (np.abs(self.high) < np.abs(self.low))[self._two]
        self._base = np.where(from_high, self.high[self._two], self.low[self._two])
        self._sign = np.where(from_high, -1, 1)
        self._inner = np.nextafter(self.low, np.inf), np.nextafter(self.high, -np.inf)

    def contain(self, x: Array) -> Array:
        """Say which points lie in the box, its walls included."""
        return np.all((self.low <= x) & (x <= self.high), axis=-1)

    def touch(self, x: Array) -> Array:
        """Say which entries lie so near a wall that floats cannot tell how near."""
        near_low = x - self.low <= 16 * np.spacing(np.abs(self.low))
        near_high = self.high - x <= 16 * np.spacing(np.abs(self.high))
        return near_low | near_high

    def to_free(self, x: Array) -> Array:
        """Map points inside the box to unbounded coordinates."""
        y = x.astype(float)
        two = self._two
        y[..., self._one] = np.log(self._inward * (x[..., self._one] - self._wall))
        y[..., two] = np.log(x[..., two] - self.low[two]) - np.log(self.high[two] - x[..., two])
        return y

    def from_free(self, y: Array) -> Array:
        """Map unbounded coordinates back, to points strictly inside the box despite rounding."""
        x = y.copy()
        two = self._two
        x[..., self._one] = self._wall + self._inward * np.exp(y[..., self._one])
        if two.size:
            depth = self._width / (1 + np.exp(-self._sign * y[..., two]))
            x[..., two] = self._base + self._sign * depth
        return np.minimum(np.maximum(x, self._inner[0]), self._inner[1])

    def log_jacobian(self, y: Array) -> Array:
        """Return log |dx/dy|, which a density gains when it is written in free coordinates."""
        total = y[..., self._one].sum(axis=-1)
        if self._two.size:
            total += self._log_slopes(y).sum(axis=-1)
        return total

    def pull_back(self, y: Array, grad: Array) -> Array:
        """Turn the gradient of log f at x into the gradient of log f + log |dx/dy| at y."""
        result = grad.copy()
        one = self._one
        two = self._two
        result[..., one] = grad[..., one] * self._inward * np.exp(y[..., one]) + 1
        if two.size:
            result[..., two] = grad[..., two] * np.exp(self._log_slopes(y)) - np.tanh(
                y[..., two] / 2
            )
        return result

    def _log_slopes(self, y: Array) -> Array:
        distance = np.abs(y[..., self._two])
        return np.log(self._width) - distance - 2 * np.log1p(np.exp(-distance))
