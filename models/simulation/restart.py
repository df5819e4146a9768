"""Risk-neutral paths that follow a given first year, and start again from the curves at its end.

With g(m) the gap in log price, after a year, between the given bond of maturity m and the model's own, every later
bond P(t, T) is multiplied by exp(g(T - 1) - g(t - 1)), and cash by exp(-g(t - 1)). Such a shift keeps every deflated
price a martingale in any model. In a Gaussian model, or CIR++, it is the very model fitted to the given curve.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from scenarium.models.inflation.risk import INDEX, REAL_BONDS
from scenarium.models.numerics import Array, Indices, as_array
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.engine import Engine

_INSTANT = 1e-4


def _between(nodes: Array, points: Array) -> list[tuple[Indices, Array]]:
    """The node on each side of every point, with its weight."""
    left = np.clip(np.searchsorted(nodes, points, side="right") - 1, 0, len(nodes) - 2)
    share = (points - nodes[left]) / (nodes[left + 1] - nodes[left])
    return [(left, 1 - share), (left + 1, share)]


@dataclass(frozen=True, eq=False)
class Mesh:
    """The dates of the first year and the maturities that are given, both from 0. Gaps are linear between them."""

    dates: Array
    maturities: Array
    _known: dict[tuple[bytes, bytes], Any] = field(default_factory=dict, repr=False)

    def through(self, gaps: Array, times: Array) -> Array:
        """By (time, path), from gaps by (date, path). The last stays."""
        (left, near), (right, far) = _between(self.dates, np.minimum(times, 1))
        return np.asarray(near[:, None] * gaps[left] + far[:, None] * gaps[right])

    def to_bonds(self, gaps: Array, times: Array, maturities: Array) -> Array:
        """What is added to log prices, by (path, time, maturity), from gaps by (date and maturity, path)."""
        if (key := (times.tobytes(), maturities.tobytes())) not in self._known:
            at, left = (part.ravel() for part in np.meshgrid(times, maturities, indexing="ij"))
            self._known[key] = self._weights(at, left) - self._weights(at, 0 * left)
        return as_array(self._known[key] @ gaps).T.reshape(gaps.shape[1], len(times), len(maturities))

    def accrued(self, gaps: Array, times: Array) -> Array:
        """By (time, path): the gap, at the end of the year, of the bond that matures at each later time."""
        return self.to_bonds(gaps, np.ones(1), np.maximum(times - 1, 0))[:, 0].T

    def _weights(self, times: Array, maturities: Array) -> Any:
        rows, width = np.arange(len(times)), len(self.maturities)
        return sum(
            csr_array((of_date * of_node, (rows, date * width + node)), (len(rows), len(self.dates) * width))
            for date, of_date in _between(self.dates, np.minimum(times, 1))
            for node, of_node in _between(self.maturities, np.maximum(times - 1, 0) + maturities)
        )


@dataclass(frozen=True, eq=False)
class GivenYear:
    """Every array has the paths last; one path serves a whole block. A gap is the given log less the model's own."""

    mesh: Mesh
    cash_gaps: Array  # by date
    bond_gaps: Array  # by date and maturity together
    excess: Mapping[str, Array]  # by date: the assets' log returns over cash themselves
    curve_levels: Array  # a few log prices at the end, for regressions
    index_gaps: Array | None = None  # of the price index over cash
    real_gaps: Array | None = None

    def of_path(self, path: int) -> "GivenYear":
        arrays: dict[str, Any] = {k: x[:, path, None] for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, excess={name: x[:, path, None] for name, x in self.excess.items()}, **arrays)


@dataclass(frozen=True, eq=False)
class _Shift:
    own: RatesPaths
    given: GivenYear
    times: Array
    requests: list[Bonds]

    def _cash_shift(self, steps: Indices) -> Array:
        given, times = self.given, self.times[steps]
        return given.mesh.through(given.cash_gaps, times) - given.mesh.accrued(given.bond_gaps, times)

    def _bond_shift(self, bonds: Bonds) -> Array:
        return self.given.mesh.to_bonds(self.given.bond_gaps, self.times[bonds.steps], bonds.maturities)

    def log_cash(self, steps: Indices) -> Array:
        return self.own.log_cash(steps) + self._cash_shift(steps)

    def short_rate(self, steps: Indices) -> Array:
        return self.own.short_rate(steps) - self._bond_shift(Bonds(steps, as_array([_INSTANT])))[:, :, 0].T / _INSTANT

    def bond_prices(self, request: int) -> Array:
        return np.asarray(self.own.bond_prices(request) * np.exp(self._bond_shift(self.requests[request])))

    def applied(self) -> RatesPaths:
        """Paths of the model's own class, as a risk that is drawn with the rates may read its factors."""
        moved = copy(self.own)
        vars(moved).update(log_cash=self.log_cash, short_rate=self.short_rate, bond_prices=self.bond_prices)
        return moved


class _Restarted(Engine):
    """Funds, credit and exchange rates are built on the moved rates and assets, as they are on any others."""

    def __init__(self, engine: Engine, given: GivenYear) -> None:
        vars(self).update(vars(engine), _streams=engine._streams)
        self._given = given

    def _drive_rates(self, independent: Array, private: Array) -> tuple[Array, RatesPaths, Array | None]:
        drivers, rates, _ = super()._drive_rates(independent, private)
        return drivers, _Shift(rates, self._given, self.grid.times, self.bond_requests).applied(), None

    def _driven_assets(self, *inputs: Any, **named: Any) -> tuple[dict[str, Array], dict[str, Array]]:
        """Between the given dates an asset keeps the shape of its own path: a Brownian bridge."""
        (excess, income), mesh = super()._driven_assets(*inputs, **named), self._given.mesh
        steps = np.rint(mesh.dates * self.grid.steps_per_year).astype(int)
        for name, logs in self._given.excess.items():
            excess[name] = excess[name] + mesh.through(logs - excess[name][steps], self.grid.times)
        return excess, income

    def run(self, normals: Array) -> Scenarios:
        made, given, times = super().run(normals), self._given, self.layout.times
        if given.index_gaps is None or given.real_gaps is None:
            return made
        of_index = given.mesh.through(given.index_gaps, times) + given.mesh.accrued(given.real_gaps, times)
        of_bonds = given.mesh.to_bonds(given.real_gaps, times, self.layout.maturities)
        moved = {INDEX: made.cpi * np.exp(of_index).T, REAL_BONDS: made.real_zero_coupon_price * np.exp(of_bonds)}
        return Scenarios(made.layout, made.variables | moved)


def restarted(engine: Engine, given: GivenYear | None) -> Engine:
    """A risk-neutral engine, for the one block whose first year's normals the gaps were measured on."""
    return _Restarted(engine, given) if given else engine
