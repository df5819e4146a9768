"""A pension that is revalued by a share of inflation (Rosspopoff, 2013)."""

from dataclasses import dataclass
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
    share: float

    @property
    def needs(self) -> Needs:
        return Needs(Grid(len(self.payments), 1), inflation=True)

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        guarantee = np.r_[0.0, self.payments] * np.ones_like(scenarios.cpi)
        revaluation = self.share * guarantee * (scenarios.cpi - 1)
        return Projection({"guarantee": guarantee, "revaluation": revaluation}, -guarantee - revaluation)

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        economy = self.denomination.own_economy(economy)
        assert economy.inflation
        years = np.arange(1.0, len(self.payments) + 1)
        nominal, real = (self.payments * model.curve.discount(years) for model in (economy.rates, economy.inflation))
        real_loadings = years * [economy.inflation.zero_rate_loading(year) for year in years]
        revaluation = self.share * (real - nominal).sum()
        return {
            "closed_form": {
                "guarantee": nominal.sum(),
                "revaluation": revaluation,
                "total": nominal.sum() + revaluation,
            },
            "sensitivity_to_nominal_short_rate": -(1 - self.share) * nominal @ _loadings(economy.rates, years),
            "sensitivity_to_real_short_rate": -self.share * real @ real_loadings,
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
            (np.exp(np.einsum("sm,mn->sn", np.log(prices[:, date]), weights)) * self.payments).sum(axis=1)
            for prices in (scenarios.zero_coupon_price, scenarios.real_zero_coupon_price)
        )
        return np.asarray(self.share * scenarios.cpi[:, date] * real + (1 - self.share) * nominal)


def _loadings(rates: RatesModel, maturities: Array) -> Array:
    """Of bonds on the short rate. With several factors, they move as they do on average when it moves."""
    short, *bonds = (rates.bond_volatility(np.zeros(1), maturity)[0] for maturity in (_INSTANT, *maturities))
    direction = rates.driver_correlation @ short
    return as_array(bonds) @ direction * _INSTANT / (short @ direction) if short @ direction > 0 else maturities
