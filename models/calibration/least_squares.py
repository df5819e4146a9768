"""The one weighted least-squares driver: bounds, fixed parameters and seeded multi-start."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.parameters import Parameter, Value, Values
from scenarium.models.quotes.quotes import Quotes

Objective = Literal["volatility", "price", "relative_price"]

# Starting points do not follow the simulation's seed: changing that seed must not change the model.
_STARTS_SEED = 0
_ON_BOUND = 1e-5
_UNPRICED = 1e6


@dataclass(frozen=True)
class Search:
    given: Values = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    objective: Objective = "volatility"
    starts: int = 3


@dataclass(frozen=True)
class Solution:
    values: dict[str, Value]
    bounds: dict[str, tuple[float, float]]  # of the calibrated parameters only
    on_bound: tuple[str, ...] = ()
    converged: bool = True
    evaluations: int = 0


class _Unknowns:
    """The parameters to calibrate, laid end to end in one vector."""

    def __init__(self, parameters: tuple[Parameter, ...], lengths: Mapping[str, int], search: Search) -> None:
        self.given, self.lengths = search.given, lengths
        self.free = [parameter for parameter in parameters if parameter.name not in search.given]
        self.bounds = {free.name: search.bounds.get(free.name, free.bounds) for free in self.free}
        self.owner = np.repeat(np.arange(len(self.free)), [lengths.get(free.name, 1) for free in self.free])
        self.low, self.high = np.array(list(self.bounds.values()), dtype=float)[self.owner].T

    def values(self, point: Array) -> dict[str, Value]:
        values = dict(self.given)
        for index, free in enumerate(self.free):
            numbers = point[self.owner == index].tolist()
            values[free.name] = tuple(numbers) if free.name in self.lengths else numbers[0]
        return values

    def starts(self, count: int) -> Array:
        shares = np.random.default_rng(_STARTS_SEED).random((count, len(self.free)))
        shares[0] = 0.5
        first, last = np.array([free.starts for free in self.free])[self.owner].T
        margin = (self.high - self.low) / 100
        return np.clip(first + shares[:, self.owner] * (last - first), self.low + margin, self.high - margin)

    def on_bound(self, point: Array) -> tuple[str, ...]:
        touching = np.minimum(point - self.low, self.high - point) <= _ON_BOUND * (self.high - self.low)
        return tuple(self.free[index].name for index in np.unique(self.owner[touching]))


def solve(
    parameters: tuple[Parameter, ...],
    lengths: Mapping[str, int],
    price: Callable[[Values], Array],
    quotes: Quotes | None,
    search: Search,
) -> Solution:
    missing = [parameter.name for parameter in parameters if parameter.name not in search.given]
    if not missing:
        return Solution(dict(search.given), {})
    if quotes is None:
        raise ModelError(
            f"There are no quotes to calibrate {', '.join(missing)} to.",
            "Name a file of quotes, or give these values under parameters.",
        )
    unknowns = _Unknowns(parameters, lengths, search)
    weighted = np.count_nonzero(quotes.weight)
    if weighted < len(unknowns.owner):
        raise ModelError(
            f"{weighted} quotes with a weight cannot settle {len(unknowns.owner)} parameter values.",
            "Add quotes, or fix some values under parameters.",
        )
    errors, root_weight = _errors(quotes, search.objective), np.sqrt(quotes.weight / quotes.weight.mean())
    evaluations = 0

    def residuals(point: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        # A trial point may overflow; the optimiser only needs to be told that it is a bad one.
        with np.errstate(all="ignore"):
            error = errors(price(unknowns.values(point)))
        return root_weight * np.where(np.isfinite(error), error, _UNPRICED)

    attempts = [
        least_squares(residuals, start, bounds=(unknowns.low, unknowns.high), x_scale="jac", max_nfev=200)
        for start in unknowns.starts(search.starts)
    ]
    # The first of equally good fits wins, so rounding cannot decide between them.
    least = min(attempt.cost for attempt in attempts)
    best = next(attempt for attempt in attempts if attempt.cost <= least * (1 + 1e-6))
    return Solution(unknowns.values(best.x), unknowns.bounds, unknowns.on_bound(best.x), best.status > 0, evaluations)


def _errors(quotes: Quotes, objective: Objective) -> Callable[[Array], Array]:
    if objective == "volatility":
        return lambda prices: (quotes.implied(prices) - quotes.volatility) * quotes.per_unit
    scale = quotes.quoted_prices(quotes.prices) if objective == "relative_price" else quotes.prices.mean()
    return lambda prices: 100 * (prices - quotes.prices) / scale
