"""Square-root factors drawn from their exact law, from normals alone, so that Sobol points and correlations apply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import dawsn, gammainccinv, gammaincinv, log_ndtr, ndtr

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, Indices, decay_integral, kernel
from scenarium.models.rates import cir_premium
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesPaths, RatesSimulator
from scenarium.models.response import Shocks
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.square_root import SquareRoot

_REACH, _POINTS = 9.0, 8193
_STEADY = 1e-6


class _Factor:
    """One step is `unit` times a non-central chi-square with d degrees of freedom and non-centrality c:

    d >= 1: (z + sqrt(c))^2 + chi2(d - 1)
    d < 1:  chi2(d), plus (z + sqrt(c + 2 ln u))^2 + z'^2 if c + 2 ln u > 0 (Shao, 2012)
    """

    def __init__(self, process: SquareRoot, step: float) -> None:
        self.process, self.step = process, step
        self.unit = process.volatility**2 * float(decay_integral(process.speed, step)) / 4
        self.steady = process.volatility < _STEADY
        self.freedom = 1.0 if self.steady else 4 * process.speed * process.long_run_mean / process.volatility**2
        self.private_count = 1 if self.freedom >= 1 else 3
        # The central chi-square's quantile at each normal score. Its log is smooth enough to interpolate.
        shape, scores = (self.freedom - (self.freedom >= 1)) / 2, np.linspace(-_REACH, _REACH, _POINTS)
        quantiles = np.where(scores < 0, gammaincinv(shape, ndtr(scores)), gammainccinv(shape, ndtr(-scores)))
        self.log_quantiles = np.log(np.fmax(2 * quantiles, 1e-300))

    def run(self, driver: Array, private: Array) -> Array:
        process, decay = self.process, math.exp(-self.process.speed * self.step)
        if self.steady:
            return np.outer(
                process.mean(np.linspace(0, self.step * len(driver), len(driver) + 1)), np.ones(driver.shape[1])
            )
        if self.freedom >= 1:
            return _many_degrees(
                process.initial, decay, self.unit, self.freedom, self.log_quantiles, driver, private[0]
            )
        thinning = 2 * log_ndtr(private[1])
        return _few_degrees(
            process.initial, decay, self.unit, self.log_quantiles, driver, private[0], thinning, private[2]
        )

    def integral(self, values: Array) -> Array:
        """Trapezoids, with the weight that makes each one's mean exact."""
        speed, mean = self.process.speed, self.process.long_run_mean
        weight = math.tanh(speed * self.step / 2) / speed if speed > 0 else self.step / 2
        return _running_trapezoids(values, weight, mean * (self.step - 2 * weight))

    def driver_covariance(self, starts: Array) -> Array:
        """Of the step from each start with the driver's normal, on the gamma law with the factor's moments then."""
        process, (scores, weights) = self.process, np.polynomial.hermite_e.hermegauss(24)
        weights, mean = weights / weights.sum(), np.maximum(process.mean(starts), 1e-100)[:, None]
        shape = np.minimum(mean**2 / np.maximum(process.variance(starts), 1e-220)[:, None], 1e4)
        levels = mean / shape * gammainccinv(shape, ndtr(np.maximum(-scores, -_REACH)))
        offset = levels * math.exp(-process.speed * self.step) / self.unit
        if self.freedom < 1:
            # Dawson's integral takes the mean over the thinning.
            return np.asarray(2 * self.unit * (np.sqrt(offset) - math.sqrt(2) * dawsn(np.sqrt(offset / 2))) @ weights)
        central = np.exp(np.interp(scores, np.linspace(-_REACH, _REACH, _POINTS), self.log_quantiles))
        share = (2 * offset + 1e-300) / (2 * offset + (self.freedom - 1) + 1e-300)
        carried = 2 * np.sqrt(offset * share) + weights @ (scores * central) * np.sqrt(1 - share)
        return np.asarray(self.unit * carried @ weights)


def driver_share(process: SquareRoot, times: Array) -> Array:
    """A monthly step's covariance with its driver, over that in continuous time. Near zero it is well below 1."""
    factor = _Factor(process, 1 / 12)
    if factor.steady:
        return np.ones_like(times)
    continuous = process.volatility * process.mean_root(times) * decay_integral(process.speed, factor.step)
    return np.clip(factor.driver_covariance(times) * math.sqrt(factor.step) / np.maximum(continuous, 1e-100), 0, 1)


def factor_response(process: SquareRoot, shocks: Shocks) -> Array:
    """By (date, time): the factor's mean loading on its driver as it is drawn, then its root mean square loading."""
    factor = _Factor(process, shocks.grid.step / substeps.substeps(shocks.grid))
    if factor.steady:
        return np.zeros((2, *shocks.lags.shape))
    starts, substep = np.unique(shocks.times // factor.step * factor.step, return_inverse=True)
    after_substep = np.maximum(shocks.dates[:, None] - starts[substep] - factor.step, 0)
    mean = factor.driver_covariance(starts)[substep] / math.sqrt(factor.step) * np.exp(-process.speed * after_substep)
    size = process.volatility * np.sqrt(process.mean(shocks.times)) * np.exp(-process.speed * shocks.lags)
    return np.array([mean, size])


class CirSimulator(RatesSimulator):
    def __init__(
        self,
        curve: Curve,
        processes: Sequence[SquareRoot],
        grid: Grid,
        requests: Sequence[Bonds],
        premium: float | None = None,
    ) -> None:
        """Bonds follow `processes`. The factors do too, unless a premium gives the first real-world dynamics."""
        self.processes, self.premium, self.times = processes, premium, grid.times
        drawn = processes if premium is None else [cir_premium.real_world_factor(processes[0], premium)]
        self.substeps, self.requests = substeps.substeps(grid), requests
        self.factors = [_Factor(process, grid.step / self.substeps) for process in drawn]
        self._bridging = substeps.bridging_count(grid, len(processes))
        self.private_count = self._bridging + self.substeps * sum(factor.private_count for factor in self.factors)

        def shift_integral(times: Array) -> Array:
            return sum(process.log_discount(times) for process in processes) - np.log(curve.discount(times))

        self.cash_shift = shift_integral(grid.times)
        self.rate_shift = curve.forward(grid.times) - sum(process.forward(grid.times) for process in processes)
        self.bond_terms = []
        for bonds in requests:
            log_a, loadings = np.array([process.bond(bonds.maturities) for process in processes]).transpose(1, 0, 2)
            shift = self.cash_shift[bonds.steps, None] - shift_integral(
                grid.times[bonds.steps, None] + bonds.maturities
            )
            self.bond_terms.append((shift + log_a.sum(axis=0), np.ascontiguousarray(loadings)))

    def run(self, drivers: Array, private: Array) -> "CirPaths":
        drivers = substeps.refine(drivers, private, self.substeps)
        private = substeps.in_time_order(private[self._bridging :], self.substeps)
        values, integral = [], np.zeros(1)
        for factor, driver in zip(self.factors, drivers, strict=True):
            path = factor.run(driver, private[: factor.private_count])
            private = private[factor.private_count :]
            values.append(path[:: self.substeps])
            integral = integral + factor.integral(path)[:: self.substeps]
        return CirPaths(self, np.array(values), integral)


@dataclass(frozen=True, eq=False)
class CirPaths(RatesPaths):
    simulator: CirSimulator
    factors: Array
    integral: Array

    def log_cash(self, steps: Indices) -> Array:
        return self.integral[steps] + self.simulator.cash_shift[steps, None]

    def short_rate(self, steps: Indices) -> Array:
        return self.factors[:, steps].sum(axis=0) + self.simulator.rate_shift[steps, None]

    def bond_prices(self, request: int) -> Array:
        bonds = self.simulator.requests[request]
        return affine_bond_prices(*self.simulator.bond_terms[request], self.factors[:, bonds.steps], bonds.exact)

    def own_premium(self) -> tuple[Array, Array]:
        process, premium, values = self.simulator.processes[0], self.simulator.premium or 0.0, self.factors[0]
        ratio = cir_premium.log_likelihood(process, premium, self.simulator.times, values, self.integral)
        return premium * np.sqrt(values[:-1]) / process.volatility, ratio


@kernel
def _chi_square(log_quantiles: Array, score: float) -> float:
    position = (min(max(score, -_REACH), _REACH - 1e-9) + _REACH) * ((_POINTS - 1) / (2 * _REACH))
    left = int(position)
    return math.exp(log_quantiles[left] + (position - left) * (log_quantiles[left + 1] - log_quantiles[left]))


@kernel
def _many_degrees(
    initial: float, decay: float, unit: float, freedom: float, log_quantiles: Array, driver: Array, other: Array
) -> Array:
    """The two normals are rotated first, so that the driver carries as much of the step as it can."""
    steps, paths = driver.shape
    values = np.full((steps + 1, paths), float(initial))
    for step in range(steps):
        for path in range(paths):
            offset = values[step, path] * decay / unit
            share = (2 * offset + 1e-300) / (2 * offset + freedom - 1 + 1e-300)
            cosine, sine = math.sqrt(share), math.sqrt(max(1 - share, 0.0))
            first = cosine * driver[step, path] - sine * other[step, path]
            second = sine * driver[step, path] + cosine * other[step, path]
            values[step + 1, path] = unit * ((first + math.sqrt(offset)) ** 2 + _chi_square(log_quantiles, second))
    return values


@kernel
def _few_degrees(
    initial: float,
    decay: float,
    unit: float,
    log_quantiles: Array,
    driver: Array,
    central: Array,
    thinning: Array,
    other: Array,
) -> Array:
    steps, paths = driver.shape
    values = np.full((steps + 1, paths), float(initial))
    for step in range(steps):
        for path in range(paths):
            offset = values[step, path] * decay / unit + thinning[step, path]
            alive = (driver[step, path] + math.sqrt(offset)) ** 2 + other[step, path] ** 2 if offset > 0 else 0.0
            values[step + 1, path] = unit * (alive + _chi_square(log_quantiles, central[step, path]))
    return values


@kernel
def _running_trapezoids(values: Array, weight: float, constant: float) -> Array:
    total = np.zeros_like(values)
    for step in range(len(values) - 1):
        for path in range(values.shape[1]):
            total[step + 1, path] = (
                total[step, path] + weight * (values[step, path] + values[step + 1, path]) + constant
            )
    return total
