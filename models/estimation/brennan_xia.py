"""Brennan-Xia's parameters and last state, by a Kalman filter on monthly zero rates and prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from scenarium.models.errors import ModelError
from scenarium.models.estimation.estimators import NO_MOVES, Estimated
from scenarium.models.estimation.kalman import kalman_filter
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, Indices, as_array, decay_integral
from scenarium.models.rates.brennan_xia import BrennanXia

FEWEST_MONTHS = 60
_MONTH = 1 / 12
# Each with its lowest and highest value, and its start. The second start swaps the two speeds.
_SEARCHED = {
    "mean_reversion": (0.001, 10, 0.6),
    "inflation_mean_reversion": (0.001, 10, 0.05),
    "volatility": (1e-4, 0.2, 0.015),
    "inflation_volatility": (1e-4, 0.2, 0.015),
    "index_volatility": (1e-4, 0.5, 0.01),
    "market_price_of_risk": (-5, 5, -0.1),
    "inflation_price_of_risk": (-5, 5, -0.1),
    "correlation": (-0.99, 0.99, 0.0),
}
_RATE_ERROR = (1e-4, 0.1, 0.002)
_NUDGE, _MOST_ROUNDS, _SETTLED = 1e-5, 20, 1e-3


@dataclass(frozen=True)
class Filtered:
    parameters: dict[str, Estimated]  # those that were not given
    state: dict[str, Estimated]
    on_bound: list[str]
    converged: bool
    exchanged_by: float  # in log likelihood, where a peak with the faster inflation beats one with the faster real rate


@dataclass(frozen=True, eq=False)
class _Likelihood:
    """A point has the free parameters and then each maturity's error. Those that must be positive are in logs."""

    maturities: Array
    observed: Array  # by month: the zero rates, and then the change in the log index
    given: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]

    @cached_property
    def names(self) -> list[str]:
        return [name for name in _SEARCHED if name not in self.given]

    @cached_property
    def ranges(self) -> Array:
        room = np.sqrt(1 - self.given.get("index_correlation", 0.0) ** 2)
        own = [as_array(_SEARCHED[name]) * (room if name == "correlation" else 1) for name in self.names]
        for name, edges in zip(self.names, own, strict=True):
            edges[:2] = np.clip(self.bounds.get(name, edges[:2]), *edges[:2])
        return as_array([*own, *[as_array(_RATE_ERROR)] * len(self.maturities)]).T

    def point(self, values: Array) -> Array:
        return as_array(np.log(values, out=values.copy(), where=self.ranges[0] > 0))

    def values(self, point: Array) -> Array:
        return as_array(np.exp(point, out=point.copy(), where=self.ranges[0] > 0))

    @cached_property
    def _means(self) -> tuple[float, float]:
        """Of the shortest rate and of inflation."""
        growth = self.observed[:, -1]
        return float(np.nanmean(self.observed[:, 0])), float(np.nanmean(growth) + np.nanvar(growth) / 2) / _MONTH

    def model(self, point: Array) -> BrennanXia:
        """With both factors at their long-run means."""
        values = dict(zip(self.names, self.values(point).tolist(), strict=False)) | dict(self.given)
        inflation = values.setdefault("long_run_inflation", self._means[1])
        premium = values["index_volatility"] * values.get("index_price_of_risk", 0.0)
        real = values.setdefault("long_run_mean", self._means[0] - inflation + premium)
        return BrennanXia(**values | {"initial_rate": real, "initial_inflation": inflation})

    def filtered(self, point: Array) -> tuple[Array, Array, Array]:
        """The states are the two factors' gaps to their means, and the surprise in the month's log index."""
        model, maturities = self.model(point), self.maturities
        speeds = as_array([model.mean_reversion, model.inflation_mean_reversion])
        volatilities = as_array([model.volatility, model.inflation_volatility, model.index_volatility])
        drift = np.diag([*-speeds, 0])
        drift[2, 1] = 1
        system = LinearSystem(drift, np.diag(volatilities)[None], np.empty(0), model.driver_correlation)
        month = system.steps(as_array([0, _MONTH]))
        loadings, start = np.zeros((len(maturities) + 1, 3)), np.zeros((3, 3))
        loadings[:-1, :2], loadings[-1, 2] = decay_integral(speeds, maturities[:, None]) / maturities[:, None], 1
        shocks = np.outer(volatilities, volatilities) * model.driver_correlation
        start[:2, :2] = shocks[:2, :2] / np.maximum(speeds + speeds[:, None], _SEARCHED["mean_reversion"][0])
        growth = (model.long_run_inflation - model.index_volatility**2 / 2) * _MONTH
        gaps = self.observed - np.append(-np.log(model.curve.discount(maturities)) / maturities, growth)
        noise = np.append(self.values(point)[len(self.names) :] ** 2, 1e-14)
        return kalman_filter(gaps, loadings, noise, month.transition[0] * [1, 1, 0], month.covariance[1], start)

    def scores(self, point: Array) -> Array:
        """By (unknown, month)."""
        nudges = _NUDGE * np.eye(len(point))
        return as_array([self.filtered(point + d)[0] - self.filtered(point - d)[0] for d in nudges]) / (2 * _NUDGE)

    def best(self, point: Array) -> tuple[float, Array, bool]:
        """The unknowns' scales differ a hundredfold and change on the way, so each round measures them again."""
        bounds, cost = as_array([self.point(edge) for edge in self.ranges[:2]]), np.inf
        for _ in range(_MOST_ROUNDS):
            scale = np.maximum(np.linalg.norm(self.scores(point), axis=1), 3.0)
            found = minimize(
                lambda scaled, scale: -self.filtered(np.clip(scaled / scale, *bounds))[0].sum(),
                point * scale,
                (scale,),
                method="L-BFGS-B",
                bounds=(bounds * scale).T.tolist(),
                options={"maxiter": 20, "maxcor": 20, "eps": 1e-5, "gtol": 0.01},
            )
            point, gain, cost = np.clip(found.x / scale, *bounds), cost - found.fun, found.fun
            if found.success or gain < _SETTLED:
                return -cost, point, True
        return -cost, point, False

    def errors(self, point: Array, inside: Indices) -> Array:
        """The sandwich, which allows for fat tails. An unknown on its bound is held there."""
        scores = self.scores(point)[inside]
        steps = 0.1 / np.maximum(np.linalg.norm(scores, axis=1), 3.0)
        moves, middle = steps[:, None] * np.eye(len(point))[inside], self.filtered(point)[0].sum()

        def bend(move: Array) -> float:
            return float(2 * middle - self.filtered(point + move)[0].sum() - self.filtered(point - move)[0].sum())

        own, curvature = [bend(move) for move in moves], np.zeros((len(moves), len(moves)))
        for i, j in zip(*np.tril_indices(len(moves)), strict=True):
            curvature[i, j] = curvature[j, i] = (bend(moves[i] + moves[j]) - own[i] - own[j]) / 2
        errors = np.zeros(len(point))
        errors[inside] = steps * np.linalg.norm(np.linalg.pinv(curvature) @ (scores * steps[:, None]), axis=1)
        return errors * np.where(self.ranges[0] > 0, self.values(point), 1)


def brennan_xia(
    maturities: Array,
    zero_rates: Array,
    log_index: Array,
    given: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> Filtered:
    """By consecutive month, with NaN where there is no figure. Rates are continuous, by increasing maturity.

    Given parameters are held, so that the others and the state suit them.
    """
    observed = np.column_stack([zero_rates, np.diff(log_index, prepend=np.nan)])
    complete = observed[np.isfinite(observed).all(axis=1)]
    if len(maturities) < 2 or maturities[0] <= 0:
        raise ModelError("Two factors need two or more maturities above zero.", "Correct the history.", "yield_curve")
    if len(complete) < FEWEST_MONTHS:
        cause = f"{len(complete)} months have both a curve and a monthly change of prices; it takes {FEWEST_MONTHS}."
        raise ModelError(cause, "Give monthly histories that overlap, or lengthen the window.")
    if complete.std(axis=0).min() < 1e-10:
        raise ModelError(*NO_MOVES)
    likelihood = _Likelihood(maturities, observed, given, bounds or {})
    starts = [likelihood.ranges[2].copy() for _ in range(1 + (likelihood.names[:2] == list(_SEARCHED)[:2]))]
    for swapped in starts[1:]:
        swapped[:2] = swapped[1::-1].copy()
    peaks = [likelihood.best(likelihood.point(np.clip(each, *likelihood.ranges[:2]))) for each in starts]
    height, point, converged = max(peaks, key=lambda peak: peak[0])
    usual = [other for other, at, _ in peaks if at[0] > at[1]]
    low, high = (likelihood.point(edge) for edge in likelihood.ranges[:2])
    inside, model = np.minimum(point - low, high - point) > 0.004, likelihood.model(point)
    errors = dict(zip(likelihood.names, likelihood.errors(point, np.flatnonzero(inside)).tolist(), strict=False))
    errors = _with_errors_of_means(errors, model, len(complete) * _MONTH, given)
    _, gaps, covariance = likelihood.filtered(point)
    return Filtered(
        {name: Estimated(getattr(model, name), errors[name]) for name in model.values() if name in errors},
        {
            name: Estimated(float(getattr(model, name) + gaps[i]), float(np.sqrt(max(covariance[i, i], 0))))
            for i, name in enumerate(model.curve_parameters)
        },
        [name for name, is_inside in zip(likelihood.names, inside, strict=False) if not is_inside],
        converged,
        float(height - max(usual, default=height)),
    )


def _with_errors_of_means(
    errors: dict[str, float], model: BrennanXia, years: float, given: Mapping[str, float]
) -> dict[str, float]:
    """The curves settle a factor's risk-neutral mean, so the error of its sample mean passes to its price of risk."""
    errors = dict(errors)
    for mean, price, speed, volatility in (
        ("long_run_mean", "market_price_of_risk", model.mean_reversion, model.volatility),
        ("long_run_inflation", "inflation_price_of_risk", model.inflation_mean_reversion, model.inflation_volatility),
    ):
        if mean not in given:
            slow = max(speed, _SEARCHED["mean_reversion"][0])
            variance = (volatility / slow) ** 2 * (years - decay_integral(slow, years))
            errors[mean] = float(np.sqrt(variance + model.index_volatility**2 * years) / years)
            if price in errors and volatility:
                errors[price] = float(np.hypot(errors[price], errors[mean] * speed / volatility))
    return errors
