"""A pension that is revalued by a share of inflation (Rosspopoff, 2013)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.liabilities.product import Needs, Product, Projection, Values
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.rates.model import RatesModel
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy

_INSTANT = 1e-6


@dataclass(frozen=True, eq=False)
class IndexedPension(Product):
    title = "Indexed pension"
    method = (
        "Each expected payment is made at the end of its year. A share of it follows the price index, up or down, and "
        "the rest is fixed, so its value is that of indexed and nominal bonds. The guarantee is the payments without "
        "any revaluation."
    )

    payments: Array  # at years 1, 2, ...
    share: Array | float  # of each
    expenses: Array | None = None  # by (kind, year): those that are fixed, and those that follow the price index
    totals: Mapping[str, float] = field(default_factory=dict)  # of a policy file

    @property
    def needs(self) -> Needs:
        return Needs(Grid(len(self.payments), 1), inflation=True)

    @property
    def _outgo(self) -> Array:
        """By (kind, year), as the expenses are."""
        paid = np.array([(1 - self.share) * self.payments, self.share * self.payments])
        return paid if self.expenses is None else paid + self.expenses

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        guarantee = np.r_[0.0, self.payments] * np.ones_like(scenarios.cpi)
        revaluation = np.r_[0.0, self.share * self.payments] * (scenarios.cpi - 1)
        flows = {"guarantee": guarantee, "revaluation": revaluation}
        if self.expenses is not None:
            flows["expenses"] = np.r_[0.0, self.expenses[0]] + np.r_[0.0, self.expenses[1]] * scenarios.cpi
        return Projection(flows, -np.sum(list(flows.values()), axis=0))

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        economy = self.denomination.own_economy(economy)
        assert economy.inflation
        years = np.arange(1.0, len(self.payments) + 1)
        prices = np.array([model.curve.discount(years) for model in (economy.rates, economy.inflation)])
        nominal, real = self.payments * prices
        real_loadings = years * [economy.inflation.zero_rate_loading(year) for year in years]
        parts = {"guarantee": nominal.sum(), "revaluation": (self.share * (real - nominal)).sum()}
        if self.expenses is not None:
            parts["expenses"] = (self.expenses * prices).sum()
        fixed, indexed = self._outgo * prices
        return {
            "closed_form": parts | {"total": sum(parts.values())},
            "sensitivity_to_nominal_short_rate": -fixed @ _loadings(economy.rates, years),
            "sensitivity_to_real_short_rate": -indexed @ real_loadings,
            **self.totals,
        }

    def in_one_year(self, scenarios: Scenarios) -> Array:
        """Just before that year's payment. Log prices are linear between the stored maturities."""
        scenarios = self.denomination.scenarios(scenarios, ())
        date, stored = int(locate(scenarios.layout.times, 1.0)), np.r_[0, scenarios.layout.maturities]
        if not scenarios.layout.has_inflation or stored[-1] < len(self.payments) - 1:
            cause = f"The value in one year needs nominal and real bonds of up to {len(self.payments) - 1} years."
            raise ModelError(cause, "Add inflation, and that maturity, to the real-world run.")
        weights = np.array([np.interp(np.arange(len(self.payments)), stored, row) for row in np.eye(len(stored))[1:]])
        nominal, real = (
            (np.exp(np.einsum("sm,mn->sn", np.log(prices[:, date]), weights)) * outgo).sum(axis=1)
            for prices, outgo in zip(
                (scenarios.zero_coupon_price, scenarios.real_zero_coupon_price), self._outgo, strict=True
            )
        )
        return np.asarray(scenarios.cpi[:, date] * real + nominal)


def _loadings(rates: RatesModel, maturities: Array) -> Array:
    """Of bonds on the short rate. With several factors, they move as they do on average when it moves."""
    short, *bonds = (rates.bond_volatility(np.zeros(1), maturity)[0] for maturity in (_INSTANT, *maturities))
    direction = rates.driver_correlation @ short
    return as_array(bonds) @ direction * _INSTANT / (short @ direction) if short @ direction > 0 else maturities
