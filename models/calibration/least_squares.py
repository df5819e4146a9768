"""The one weighted least-squares driver: bounds, fixed parameters, seeded multi-start and Feller's condition."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from scenarium.models.calibration.many_unknowns import levenberg_marquardt
from scenarium.models.calibration.objective import Objective
from scenarium.models.calibration.smoothing import Smoothing
from scenarium.models.errors import ModelError
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Parameter, Value, Values, scalar

# Starting points do not follow the simulation's seed: changing that seed must not change the model.
_STARTS_SEED = 0
_ON_BOUND = 1e-5
_UNPRICED = 1e6
_FELLER_PENALTY = 1e3
# Every start gets this many steps; only the best goes on.
_TRIAL_STEPS, _MOST_STEPS = 12, 150
_BUMP = 1e-7  # of a parameter's range


@dataclass(frozen=True)
class Search:
    given: Values = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    objective: Objective = "volatility"
    starts: int = 3
    feller: bool = False
    start: Values | None = None  # an earlier solution to go on from, in place of the seeded starts
    roughness_penalty: float = 1.0


@dataclass(frozen=True)
class Solution:
    values: dict[str, Value]
    bounds: dict[str, tuple[float, float]]  # of the calibrated parameters only
    on_bound: tuple[str, ...] = ()
    converged: bool = True
    evaluations: int = 0


class _Unknowns:
    """The parameters to calibrate, laid end to end in one vector."""

    def __init__(self, free: list[Parameter], lengths: Mapping[str, int], search: Search) -> None:
        self.given, self.lengths, self.free = search.given, lengths, free
        self.bounds = {free.name: search.bounds.get(free.name, free.bounds) for free in self.free}
        self.owner = np.repeat(np.arange(len(self.free)), [lengths.get(free.name, 1) for free in self.free])
        self.low, self.high = np.array(list(self.bounds.values()), dtype=float)[self.owner].T

    def values(self, point: Array) -> dict[str, Value]:
        values = dict(self.given)
        for index, free in enumerate(self.free):
            numbers = point[self.owner == index].tolist()
            values[free.name] = tuple(numbers) if free.name in self.lengths else numbers[0]
        return values

    def point(self, values: Values) -> Array:
        return np.clip(np.hstack([values[free.name] for free in self.free]), self.low, self.high)

    def starts(self, count: int) -> Array:
        shares = np.random.default_rng(_STARTS_SEED).random((count, len(self.free)))
        shares[0] = 0.5
        first, last = np.array([free.starts for free in self.free])[self.owner].T
        margin = (self.high - self.low) / 1000
        return np.clip(first + shares[:, self.owner] * (last - first), self.low + margin, self.high - margin)

    def on_bound(self, point: Array) -> tuple[str, ...]:
        touching = np.minimum(point - self.low, self.high - point) <= _ON_BOUND * (self.high - self.low)
        return tuple(self.free[index].name for index in np.unique(self.owner[touching]))


def solve(
    family: type[Model],
    lengths: Mapping[str, int],
    errors: Callable[[Values], Array],
    weights: Array,
    search: Search,
    penalty: Callable[[Values], float] = lambda _: 0.0,
    smoothing: Smoothing | None = None,
) -> Solution:
    free = [parameter for parameter in family.parameters if parameter.name not in search.given]
    if not free:
        return Solution(_meeting_feller(family, dict(search.given), search), {})
    unknowns = _Unknowns(free, lengths, search)
    # The roughness settles a surface's values, however few the quotes.
    smoothed = np.array([smoothing is not None and free[index].name == smoothing.name for index in unknowns.owner])
    if (counted := np.count_nonzero(weights)) < (needed := np.count_nonzero(~smoothed)):
        raise ModelError(
            f"{counted} quotes with a weight cannot settle {needed} parameter values.",
            "Add quotes, or fix some values under parameters.",
        )
    root_weight, evaluations = np.sqrt(weights / weights.mean()), 0

    def residuals(point: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        values = unknowns.values(point)
        # A trial point may overflow; the optimiser only needs to be told that it is a bad one.
        with np.errstate(all="ignore"):
            error = errors(values)
        excess = [max(1 - limit / scalar(values[name]), 0) for name, limit in _feller_limits(family, values, search)]
        weighted = root_weight * np.where(np.isfinite(error), error, _UNPRICED)
        rough = smoothing.roughness(values) if smoothing else np.empty(0)
        return np.r_[weighted, _FELLER_PENALTY * np.array(excess), penalty(values), rough]

    def jacobian(point: Array) -> Array:
        assert smoothing
        values, here = unknowns.values(point), residuals(point)
        slopes, rough = np.zeros((len(here), len(point))), smoothing.roughness_slopes(values)
        with np.errstate(all="ignore"):
            slopes[: len(weights), smoothed] = root_weight[:, None] * np.nan_to_num(smoothing.slopes(errors, values))
        slopes[-len(rough) :, smoothed] = rough
        for index in np.flatnonzero(~smoothed):
            low, high, moved = unknowns.low[index], unknowns.high[index], point.copy()
            moved[index] += np.copysign(_BUMP * (high - low), (low + high) / 2 - point[index])
            slopes[:, index] = (residuals(moved) - here) / (moved[index] - point[index])
        return slopes

    def descend(start: Array, steps: int) -> OptimizeResult:
        bounds = (unknowns.low, unknowns.high)
        if smoothing:
            return levenberg_marquardt(residuals, jacobian, start, bounds, steps)
        return least_squares(residuals, start, bounds=bounds, x_scale="jac", ftol=1e-5, max_nfev=steps)

    starts = unknowns.starts(search.starts) if search.start is None else unknowns.point(search.start)[None]
    trials = [descend(start, _TRIAL_STEPS if len(starts) > 1 else _MOST_STEPS) for start in starts]
    # The first of equally good fits wins, so rounding cannot decide between them.
    least = min(trial.cost for trial in trials)
    best = next(trial for trial in trials if trial.cost <= least * (1 + 1e-4))
    if best.status <= 0:
        best = descend(best.x, _MOST_STEPS)
    values = _meeting_feller(family, unknowns.values(best.x), search)
    return Solution(values, unknowns.bounds, unknowns.on_bound(best.x), best.status > 0, evaluations)


def _feller_limits(family: type[Model], values: Values, search: Search) -> list[tuple[str, float]]:
    """The greatest value of each volatility for which its process stays above zero."""
    triples = family.feller if search.feller else ()
    return [(name, float(np.sqrt(2 * scalar(values[speed]) * scalar(values[mean])))) for speed, mean, name in triples]


def _meeting_feller(family: type[Model], values: dict[str, Value], search: Search) -> dict[str, Value]:
    """The penalty leaves a hair's breadth of violation, which is taken off here."""
    for name, limit in _feller_limits(family, values, search):
        if scalar(values[name]) > 1.001 * limit:
            remedy = "Widen the bounds, free a parameter, or remove feller."
            raise ModelError(
                f"Feller's condition cannot be met: {name} would have to be at most {limit:.4g}.", remedy, "feller"
            )
        if name not in search.given:
            values[name] = min(scalar(values[name]), limit)
    return values
