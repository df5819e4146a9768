"""Credit in a set made elsewhere. With no model, today's prices are those that the set starts from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scenarium.models.credit.claims import CREDIT, NEGATIVE_INTENSITY, PRICES, SURVIVING, Pools
from scenarium.models.credit.risk import spread_fans
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.risk import Fans, FitErrors, Risk
from scenarium.models.scenario_set.claims import Identity, ZeroMeans
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import Group
from scenarium.models.validation.outside_risk import OutsideRisk

_ROUNDING = 1e-5


class QuotedBonds(NamedTuple):
    prices: Mapping[tuple[str, float], float]  # by rating and maturity
    tolerance_bp: float
    on_average: bool = False


def credit_in(first: Scenarios, quoted: Mapping[str, QuotedBonds]) -> list[Risk]:
    """`first` is the set's first block. `quoted` is by the path of a group."""
    groups = (group for group in first.layout.groups if group.path.startswith(f"{CREDIT}/"))
    return [_OutsideCredit(group, first.rows(0, 1), quoted.get(group.path)) for group in groups]


def _looked_up(maturities: Array, prices: Array, wanted: Array) -> Array:
    padded = np.concatenate([prices, np.full((*prices.shape[:-1], 1), np.nan)], axis=-1)
    return padded[..., locate(maturities, wanted)]


@dataclass(frozen=True, eq=False)
class _OutsideCredit(OutsideRisk):
    held: Group
    first: Scenarios
    quoted: QuotedBonds | None

    @property
    def name(self) -> str:
        return self.held.path.replace("/", ".", 1)

    @property
    def group(self) -> Group:
        return self.held

    def fans(self, scenarios: Scenarios) -> Fans:
        return spread_fans(self.name, self.group, scenarios) if PRICES in self.group.variables else {}

    def fit_errors(self) -> list[FitErrors]:
        """Of the quotes whose rating and maturity the set holds."""
        if self.quoted is None or PRICES not in self.group.variables:
            return []
        states, maturities = (self.group.coordinates[name].labels for name in ("rating", "maturity"))
        errors = {
            f"{state} at {term:g} years": 1e4 * (own ** (-1 / term) - self.quoted.prices[state, term] ** (-1 / term))
            for state, row in zip(map(str, states), self.first.variables[self.group.key(PRICES)][0, 0], strict=True)
            for term, own in zip(map(float, maturities), row, strict=True)
            if (state, term) in self.quoted.prices
        }
        found = FitErrors(
            f"Spreads of {self.name}",
            [*errors],
            as_array([*errors.values()]),
            self.quoted.tolerance_bp,
            self.quoted.on_average,
        )
        return [found] * bool(errors)

    def tests(self, layout: Layout, rounding: float) -> list[ZeroMeans | Identity]:
        if PRICES not in self.group.variables:
            return [self._surviving(self.first.layout.times)]
        maturities = as_array(self.group.coordinates["maturity"].labels)

        def risky(wanted: Array) -> Array:
            return _looked_up(maturities, self.first.variables[self.group.key(PRICES)][0, 0], wanted)

        def riskless(wanted: Array) -> Array:
            return _looked_up(layout.maturities, self.first.zero_coupon_price[0, 0], wanted)

        return list(Pools(self.name, self.group, layout, risky, riskless, rounding).tests())

    def _surviving(self, times: Array) -> Identity:
        ratings = self.group.coordinates["rating"].labels
        rise = NEGATIVE_INTENSITY * np.diff(times)[:, None] * (len(ratings) == 1)

        def faults(scenarios: Scenarios) -> Array:
            shares = scenarios.variables[self.group.key(SURVIVING)]
            later = np.maximum(np.maximum(np.diff(shares, axis=1) - rise, -shares[:, 1:]), 0)
            return np.concatenate([shares[:, :1] - 1, later], axis=1)

        return Identity(
            f"{self.name}: surviving shares",
            "They start at 1, and fall toward 0.",
            faults,
            _ROUNDING,
            lambda date, state: f"{ratings[state]} at year {times[date]:g}",
        )
