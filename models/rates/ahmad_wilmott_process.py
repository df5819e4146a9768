"""dx = u(x) dt + v x^b dW with a log-normal stationary law: its paths, and its law by another method."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.linalg import expm

from scenarium.models.laws import LEVELS, Law
from scenarium.models.numerics import Array, inlined, kernel

_CELLS_PER_DEVIATION, _REACH = 24, 6.0
_FASTEST_JUMP = 1e7  # a year
# Responses are tabulated at times whose spacing starts at this, and doubles after so many points.
_FIRST_SPAN, _POINTS_PER_SPAN = 1 / 256, 8


@dataclass(frozen=True)
class AhmadWilmottProcess:
    volatility: float
    elasticity: float
    median: float
    log_variance: float
    initial: float

    def drift(self, level: Array) -> Array:
        pull = self.elasticity - 0.5 - np.log(level / self.median) / (2 * self.log_variance)
        return self.volatility**2 * level ** (2 * self.elasticity - 1) * pull

    def paths(self, step: float, shocks: Array) -> Array:
        """By (date, path), from standard normals by (step, path)."""
        scale = self.volatility * self.median ** (self.elasticity - 1) * math.sqrt(step)
        start = math.log(self.initial / self.median)
        return self.median * np.exp(_implicit(start, 1.0 - self.elasticity, scale, float(self.log_variance), shocks))

    @cached_property
    def _chain(self) -> tuple[Array, Array, Array]:
        """Kolmogorov's equation in ln(x / median) by finite volumes: the cells, their generator, today's masses."""
        start, deviation = math.log(self.initial / self.median), math.sqrt(self.log_variance)
        width = max(deviation, abs(start) / _REACH) / _CELLS_PER_DEVIATION
        low, high = min(start, 0) - _REACH * deviation, max(start, 0) + _REACH * deviation
        offsets = np.arange(math.floor((low - start) / width), math.ceil((high - start) / width) + 1)
        cells = start + width * offsets
        # In x, u is the drift that gives zero flux on the log-normal law; so each face's rates balance on it.
        faces = (cells[1:] + cells[:-1]) / 2
        diffusion = self.volatility**2 * (self.median * np.exp(faces)) ** (2 * self.elasticity - 2) / 2
        rate, tilt = np.minimum(diffusion / width**2, _FASTEST_JUMP), np.exp(-faces * width / (2 * self.log_variance))
        generator = np.diag(rate * tilt, 1) + np.diag(rate / tilt, -1)
        return cells, generator - np.diag(generator.sum(axis=1)), 1.0 * (offsets == 0)

    @cached_property
    def _known_moves(self) -> dict[float, Array]:
        return {}

    def _moved(self, masses: Array, time: float) -> Array:
        if (key := round(time, 9)) not in self._known_moves:
            self._known_moves[key] = expm(self._chain[1] * key)
        return np.asarray(masses @ self._known_moves[key])

    def law(self, times: Array, less: float = 0.0) -> Law:
        cells, _, masses = self._chain
        levels, edges, rows = self.median * np.exp(cells) - less, cells + (cells[1] - cells[0]) / 2, []
        for span in np.diff(times, prepend=0.0):
            masses = self._moved(masses, span)
            mean = masses @ levels
            quantiles = self.median * np.exp(np.interp(LEVELS, np.cumsum(masses), edges)) - less
            rows.append([mean, np.sqrt(np.abs(masses @ (levels - mean) ** 2)), *quantiles])
        mean, deviation, *quantiles = np.array(rows).T
        return Law(mean, deviation, np.array(quantiles))

    def response(self, times: Array, lags: Array) -> Array:
        """The mean and the root mean square of x's loading on a shock at each time, these lags later.

        That loading is the volatility then, times the slope of x's expected value in its level then.
        """
        cells, generator, masses = self._chain
        levels, span = self.median * np.exp(cells), _FIRST_SPAN
        move, knots, laws, expected = expm(generator * span), [0.0], [masses], [levels]
        while knots[-1] <= max(times.max(), lags.max()):
            for _ in range(_POINTS_PER_SPAN):
                knots.append(knots[-1] + span)
                laws.append(laws[-1] @ move)
                expected.append(move @ expected[-1])
            move, span = move @ move, 2 * span
        loadings = self.volatility * levels ** (self.elasticity - 1) * np.gradient(expected, cells, axis=1)
        tables = laws @ loadings.T, np.sqrt(np.abs(laws @ loadings.T**2))
        return np.array([RectBivariateSpline(knots, knots, table).ev(times, lags) for table in tables])


@kernel
def _implicit(start: float, power: float, scale: float, log_variance: float, shocks: Array) -> Array:
    """y = ln(x / median). Lamperti's z = (exp(power y) - 1) / power has a constant volatility, `scale` a step.

    Its drift is taken at the step's end. That drift grows without limit as x nears 0, so a solution always exists.
    """
    steps, paths = shocks.shape
    logs = np.full((steps + 1, paths), start)
    for step in range(steps):
        for path in range(paths):
            y, low, high = logs[step, path], -np.inf, np.inf
            target = _lamperti(y, power) + scale * shocks[step, path]
            for _ in range(100):
                shrink, pull = math.exp(-power * y), -(power + y / log_variance) / 2
                gap = _lamperti(y, power) - scale * scale * shrink * pull - target
                slope = 1 / shrink + scale * scale * shrink * (power * pull + 0.5 / log_variance)
                low, high = (low, y) if gap > 0 else (y, high)
                move = min(max(-gap / slope if slope > 0 else -math.copysign(1.0, gap), -1.0), 1.0)
                y = y + move if low <= y + move <= high else (low + high) / 2
                if abs(move) < 1e-7:
                    break
            logs[step + 1, path] = y
    return logs


@inlined
def _lamperti(y: float, power: float) -> float:
    return math.expm1(power * y) / power if power != 0 else y
