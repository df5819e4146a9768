"""The one Gaussian core: exact moments and exact steps of a linear system dX = A X dt + L(t) dW."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from scenarium.models.numerics import SAME_TIME, Array, add_multiple, kernel, lower_root


@dataclass(frozen=True, eq=False)
class ExactSteps:
    """X(k+1) = transition[k] X(k) + on_drivers[k] z + on_private[k] e, from X(0) = 0.

    z is the drivers' increment over the step, scaled to unit variance. e is independent of everything: it carries
    what the drivers do inside the step.
    """

    transition: Array
    on_drivers: Array
    on_private: Array
    covariance: Array  # of X at every date of the grid

    @property
    def private_count(self) -> int:
        return self.on_private.shape[2]

    def run(self, drivers: Array, private: Array) -> Array:
        """States by (state, date, path), from shocks by (driver, step, path)."""
        return _advance(self.transition, self.on_drivers, self.on_private, drivers, private)


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """L(t) is loadings[i] up to breaks[i], and the last of the loadings afterwards. W has the given correlation."""

    drift: Array
    loadings: Array
    breaks: Array
    correlation: Array

    def steps(self, times: Array) -> ExactSteps:
        size = len(self.drift)
        known: dict[tuple[tuple[int, float], ...], tuple[Array, Array, Array, Array]] = {}
        laws = []
        for start, end in pairwise(times):
            pieces = self._pieces(start, end)
            key = tuple((piece, round(length, 11)) for piece, length in pieces)
            if key not in known:
                known[key] = self._step_law(pieces)
            laws.append(known[key])
        transition, on_drivers, on_private, innovation = (np.array(part) for part in zip(*laws, strict=True))
        covariance = np.zeros((len(times), size, size))
        for step, move in enumerate(transition):
            covariance[step + 1] = move @ covariance[step] @ move.T + innovation[step]
        used = np.abs(on_private).max(axis=(0, 1)) > 0
        return ExactSteps(transition, on_drivers, np.ascontiguousarray(on_private[:, :, used]), covariance)

    def _pieces(self, start: float, end: float) -> list[tuple[int, float]]:
        inside = self.breaks[(self.breaks > start + SAME_TIME) & (self.breaks < end - SAME_TIME)]
        edges = [start, *inside, end]
        return [(int(np.searchsorted(self.breaks, (a + b) / 2)), float(b - a)) for a, b in pairwise(edges)]

    def _step_law(self, pieces: list[tuple[int, float]]) -> tuple[Array, Array, Array, Array]:
        """Append W to the state, then condition the state's innovation on the increment of W."""
        size, count = len(self.drift), len(self.correlation)
        drift = np.zeros((count + size, count + size))
        drift[count:, count:] = self.drift
        transition, joint = np.eye(count + size), np.zeros_like(drift)
        for piece, length in pieces:
            loading = np.vstack([np.eye(count), self.loadings[piece]])
            move, added = _van_loan(drift, loading @ self.correlation @ loading.T, length)
            transition, joint = move @ transition, move @ joint @ move.T + added
        duration = sum(length for _, length in pieces)
        innovation = joint[count:, count:]
        on_drivers = joint[count:, :count] @ np.linalg.pinv(self.correlation, 1e-12) / np.sqrt(duration)
        # Last state first: that is the integral, which holds most of what the increment of W leaves unexplained.
        order = np.r_[:count, count + size - 1 : count - 1 : -1]
        on_private = lower_root(joint[np.ix_(order, order)], 1e-10)[count:, count:][::-1]
        return transition[count:, count:], on_drivers, on_private, innovation


def _van_loan(drift: Array, diffusion: Array, length: float) -> tuple[Array, Array]:
    """Transition and covariance over `length`. Short pieces are doubled up, since exp(-A t) would swamp exp(A t)."""
    size = len(drift)
    doublings = int(np.ceil(np.log2(max(np.abs(drift).max() * length, 1.0))))
    block = expm(np.block([[-drift, diffusion], [np.zeros_like(drift), drift.T]]) * length / 2**doublings)
    move = block[size:, size:].T
    covariance = move @ block[:size, size:]
    for _ in range(doublings):
        move, covariance = move @ move, move @ covariance @ move.T + covariance
    return move, (covariance + covariance.T) / 2


@kernel
def _advance(transition: Array, on_drivers: Array, on_private: Array, drivers: Array, private: Array) -> Array:
    steps, size, _ = transition.shape
    paths = drivers.shape[2]
    states = np.empty((size, steps + 1, paths))
    states[:, 0] = 0.0
    for step in range(steps):
        for i in range(size):
            state = states[i, step + 1]
            weight, row = transition[step, i, 0], states[0, step]
            for path in range(paths):
                state[path] = weight * row[path]
            for j in range(1, size):
                add_multiple(state, transition[step, i, j], states[j, step])
            for j in range(on_drivers.shape[2]):
                add_multiple(state, on_drivers[step, i, j], drivers[j, step])
            for j in range(on_private.shape[2]):
                add_multiple(state, on_private[step, i, j], private[j, step])
    return states
