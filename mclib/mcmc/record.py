"""Keeping a run's draws and statistics as they come."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mclib.errors import require_room
from mclib.mcmc.bounds import Bounds
from mclib.mcmc.parameters import Parameters
from mclib.mcmc.state import State
from mclib.types import Array

# How each field of a kernel's info is kept, when several steps go to one draw.
_AVERAGED = {"accepted": np.float32, "accept_probability": np.float32, "truncated": np.float32}
_SUMMED = {"diverging": bool, "n_steps": int, "reached_max_treedepth": bool}
_LATEST = {"energy": float, "tree_depth": int, "swapped": np.float32}
_TYPES: dict[str, Any] = _AVERAGED | _SUMMED | _LATEST


class Record:
    """The kept draws, and statistics of the steps between them."""

    def __init__(self, state: State, draws: int, thin: int) -> None:
        require_room("the draws", draws, *state.position.shape)
        self.thin = thin
        self.steps = 0
        self.positions = np.empty((draws, *state.position.shape), state.position.dtype)
        self.stats: dict[str, Array] = {"lp": np.empty(self.positions.shape[:2])}

    @property
    def draws(self) -> int:
        """How many draws are complete."""
        return self.steps // self.thin

    def add(self, state: State, info: Mapping[str, Any] | None) -> None:
        """Take note of one step."""
        if self.positions.dtype.kind == "i" and state.position.dtype.kind != "i":
            raise ValueError("the kernel returned floats, but the chains' states are integers")
        row = self.draws
        self.positions[row] = state.position
        self.stats["lp"][row] = state.log_density
        for name, value in (info or {}).items():
            if name not in _TYPES:
                continue
            if name not in self.stats:
                shape = self.positions.shape[:2] + np.shape(value)[1:]
                self.stats[name] = np.zeros(shape, _TYPES[name])
            if self.thin > 1 and name not in _LATEST:
                value = value + self.stats[name][row]
            self.stats[name][row] = value
        self.steps += 1

    def finish(self, transform: Bounds | Parameters | None) -> tuple[Array, dict[str, Array]]:
        """Return the draws in the reader's coordinates, and the statistics, chains first."""
        positions = self.positions[: self.draws]
        stats = {name: values[: self.draws].swapaxes(0, 1) for name, values in self.stats.items()}
        for name in stats.keys() & _AVERAGED:
            stats[name] /= self.thin
        if transform:
            stats["lp"] -= transform.log_jacobian(positions).T
            positions = transform.from_free(positions)
        return positions.swapaxes(0, 1), stats
