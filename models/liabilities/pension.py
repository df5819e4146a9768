"""A pension that is revalued by a share of inflation (Rosspopoff, 2013)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.liabilities.index_limits import IndexLimits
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
        "the rest is fixed, so its value is that of indexed and nominal bonds. Any floor or cap on the index's growth "
        "adds zero-coupon inflation options. The guarantee is the payments without any revaluation."
    )

    payments: Array  # at years 1, 2, ...
    share: Array | float  # of each
    expenses: Array | None = None  # by (kind, year): those that are fixed, and those that follow the price index
    totals: Mapping[str, float] = field(default_factory=dict)  # of a policy file
    limits: IndexLimits = field(default_factory=IndexLimits)
    horizons: tuple[float, ...] = ()  # at which its distribution is asked for

    @property
    def needs(self) -> Needs:
        return Needs(Grid(len(self.payments), 1), inflation=bool(self._outgo[1:].any()))

    @property
    def has_index_option(self) -> bool:
        return bool(self.limits)

    @property
    def years(self) -> Array:
        return np.arange(1.0, len(self.payments) + 1)

    @property
    def _outgo(self) -> Array:
        """By year: what is fixed, what follows the index within the limits, and what follows it freely."""
        fixed, free = np.zeros((2, len(self.payments))) if self.expenses is None else self.expenses
        return np.array([(1 - self.share) * self.payments + fixed, self.share * self.payments, free])

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        cpi = scenarios.cpi if self.needs.inflation else np.ones_like(scenarios.deflator)
        guarantee = np.r_[0.0, self.payments] * np.ones_like(cpi)
        index = self.limits.applied(cpi, np.r_[0.0, self.years])
        revaluation = np.r_[0.0, self.share * self.payments] * (index - 1)
        flows = {"guarantee": guarantee, "revaluation": revaluation}
        if self.expenses is not None:
            flows["expenses"] = np.r_[0.0, self.expenses[0]] + np.r_[0.0, self.expenses[1]] * cpi
        return Projection(flows, -np.sum(list(flows.values()), axis=0))

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        economy = self.denomination.own_economy(economy)
        years, inflation = self.years, economy.inflation  # without it, nothing is indexed
        if (deviations := self.limits.deviations(economy, years)) is None:
            return {"closed_form": None, **self.totals}
        prices = np.array([model.curve.discount(years) for model in (economy.rates, inflation or economy.rates)])
        nominal, real = prices
        in_nominal, in_real = self.limits.replicated(nominal, real, years, deviations)
        fixed, limited, free = self._outgo
        real_loadings = years * [inflation.zero_rate_loading(year) if inflation else 0.0 for year in years]
        parts = {"guarantee": self.payments @ nominal, "revaluation": limited @ (in_nominal + in_real - nominal)}
        if self.expenses is not None:
            parts["expenses"] = (self.expenses * prices).sum()
        on_nominal, on_real = fixed * nominal + limited * in_nominal, limited * in_real + free * real
        return {
            "closed_form": parts | {"total": sum(parts.values())},
            "sensitivity_to_nominal_short_rate": -on_nominal @ _loadings(economy.rates, years),
            "sensitivity_to_real_short_rate": -on_real @ real_loadings,
            **self.totals,
        }

    def at_horizon(self, scenarios: Scenarios, horizon: float, deviations: Array) -> Array:
        """The indexed and fixed parts by scenario, just before any payment then. `deviations` are seen from then.

        Log prices are linear between the stored maturities.
        """
        scenarios, due = self.denomination.scenarios(scenarios, ()), self.years >= horizon
        layout, waits = scenarios.layout, self.years[due] - horizon
        date, stored = int(locate(layout.times, horizon)), np.r_[0, layout.maturities]
        if date < 0:
            remedy = "Choose one of its dates, or raise its simulation.years or simulation.outputs_per_year."
            raise ModelError(f"The real-world run stores no date at {horizon:g} years.", remedy, "horizons")
        is_indexed = self.needs.inflation
        if (is_indexed and not layout.has_inflation) or stored[-1] < waits[-1]:
            when = "one year" if horizon == 1 else f"{horizon:g} years"
            cause = f"The value in {when} needs nominal{' and real' * is_indexed} bonds of up to {waits[-1]:g} years."
            added = "inflation, and that maturity," if is_indexed else "that maturity"
            raise ModelError(cause, f"Add {added} to the real-world run.")
        weights = np.array([np.interp(waits, stored, row) for row in np.eye(len(stored))[1:]])

        def bonds(prices: Array) -> Array:
            return np.asarray(np.exp(np.einsum("sm,mn->sn", np.log(prices[:, date]), weights)))

        nominal, (fixed, limited, free) = bonds(scenarios.zero_coupon_price), self._outgo[:, due]
        indexed = scenarios.cpi[:, date, None] * bonds(scenarios.real_zero_coupon_price) if is_indexed else nominal
        in_nominal, in_real = self.limits.replicated(nominal, indexed, self.years[due], deviations[due])
        return np.array([limited * (in_nominal + in_real) + free * indexed, fixed * nominal]).sum(axis=2)


def _loadings(rates: RatesModel, maturities: Array) -> Array:
    """Of bonds on the short rate. With several factors, they move as they do on average when it moves."""
    short, *bonds = (rates.bond_volatility(np.zeros(1), maturity)[0] for maturity in (_INSTANT, *maturities))
    direction = rates.driver_correlation @ short
    return as_array(bonds) @ direction * _INSTANT / (short @ direction) if short @ direction > 0 else maturities
