"""Exact simulation of any short rate that is a sum of Gaussian factors plus a shift that fits the curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, Indices, decay_integral, kernel, shifted_sum
from scenarium.models.rates.model import Bonds, RatesPaths, RatesSimulator
from scenarium.models.scenario_set.scenarios import Grid


def factor_system(speeds: Array, volatilities: Array, breaks: Array, correlation: Array) -> LinearSystem:
    """States: the factors, then the integral of their sum. `volatilities` is by (piece, factor)."""
    count = len(speeds)
    drift = np.zeros((count + 1, count + 1))
    drift[:count, :count] = -np.diag(speeds)
    drift[count, :count] = 1
    return LinearSystem(drift, volatilities[:, None, :] * np.eye(count + 1, count), breaks, correlation)


class GaussianSimulator(RatesSimulator):
    """With x the factors, I their integral and B their bond loadings, no-arbitrage fixes every shift:

    ln D(t) = ln P(0,t) - I - Var(I) / 2
    ln P(t,T) = ln P(0,T) - ln P(0,t) - B'x - B' Var(x) B / 2 - B' Cov(x, I)
    """

    def __init__(self, curve: Curve, system: LinearSystem, grid: Grid, requests: Sequence[Bonds]) -> None:
        self.steps, self.requests = system.steps(grid.times), requests
        self.private_count = self.steps.private_count
        covariance = self.steps.covariance
        log_discounts = np.log(curve.discount(grid.times))
        self.cash_shift = covariance[:, -1, -1] / 2 - log_discounts
        self.rate_shift = curve.forward(grid.times) + covariance[:, :-1, -1].sum(axis=1)
        self.bond_terms = []
        for bonds in requests:
            loadings, then = (
                decay_integral(-np.diag(system.drift)[:-1, None], bonds.maturities),
                covariance[bonds.steps],
            )
            shift = (
                np.log(curve.discount(grid.times[bonds.steps, None] + bonds.maturities))
                - log_discounts[bonds.steps, None]
                - np.einsum("im,tij,jm->tm", loadings, then[:, :-1, :-1], loadings) / 2
                - np.einsum("im,ti->tm", loadings, then[:, :-1, -1])
            )
            self.bond_terms.append((shift, loadings))

    def run(self, drivers: Array, private: Array) -> "GaussianPaths":
        return GaussianPaths(self, self.steps.run(drivers, private))


@dataclass(frozen=True, eq=False)
class GaussianPaths(RatesPaths):
    simulator: GaussianSimulator
    states: Array

    def log_cash(self, steps: Indices) -> Array:
        return shifted_sum(self.states[-1:], steps, self.simulator.cash_shift)

    def short_rate(self, steps: Indices) -> Array:
        return shifted_sum(self.states[:-1], steps, self.simulator.rate_shift)

    def bond_prices(self, request: int) -> Array:
        bonds = self.simulator.requests[request]
        return affine_bond_prices(*self.simulator.bond_terms[request], self.states[:-1, bonds.steps], bonds.exact)


def affine_bond_prices(shift: Array, loadings: Array, factors: Array, exact: bool = True) -> Array:
    """exp(shift[date, maturity] - sum of loadings[factor, maturity] x[factor, date, path]), by path first."""
    logs = _affine_logs(shift, loadings, np.ascontiguousarray(factors))
    if exact:
        return np.exp(logs, out=logs)
    _nearly_exp(logs.reshape(-1))
    return logs


@kernel
def _nearly_exp(values: Array) -> None:
    """In place: a series for exp(x / 1024), squared ten times. Without AVX-512, numpy's takes five times as long."""
    for index in range(len(values)):
        x = max(values[index], -1024.0) / 1024
        y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))))))
        for _ in range(10):
            y *= y
        values[index] = y


@kernel
def _affine_logs(shift: Array, loadings: Array, factors: Array) -> Array:
    count, dates, paths = factors.shape
    logs = np.empty((paths, dates, shift.shape[1]))
    for path in range(paths):
        for date in range(dates):
            for maturity in range(shift.shape[1]):
                logs[path, date, maturity] = shift[date, maturity]
            for factor in range(count):
                level = factors[factor, date, path]
                for maturity in range(shift.shape[1]):
                    logs[path, date, maturity] -= loadings[factor, maturity] * level
    return logs
