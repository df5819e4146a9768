"""Unit-linked savings, and the variable annuity that adds guarantees to them (Perez, 2009)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from scenarium.models.liabilities.account import FLOWS, Base, Terms, project_account
from scenarium.models.liabilities.denomination import growth_of
from scenarium.models.liabilities.log_normal import fund_puts
from scenarium.models.liabilities.product import Needs, Product, Projection, Values
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy

# The break-even fee is interpolated between these, so that one pass over the scenarios finds it.
_TRIAL_FEES = as_array([-0.01, -0.004, 0, 0.002, 0.005, 0.01, 0.015, 0.0225, 0.03, 0.045, 0.065, 0.1])


@dataclass(frozen=True, eq=False)
class UnitLinked(Product):
    title = "Unit-linked savings"
    method = (
        "The account earns the fund's return less fees; the fund restores its shares at every step. It is paid at the "
        "end of the step of death or lapse, or at the term. With no fees the best estimate is the premium."
    )

    grid: Grid
    fund: Mapping[str, float]
    fund_fees: Mapping[str, float]
    terms: Terms
    deaths: Array  # by step
    lapses: Array  # yearly rates, by step
    withdrawals: Array
    living: Base
    death: Base

    @property
    def needs(self) -> Needs:
        return Needs(self.grid, tuple(self.fund))

    @property
    def _net_shares(self) -> dict[str, float]:
        return {
            name: share * (1 - self.fund_fees.get(name, 0.0)) ** self.grid.step for name, share in self.fund.items()
        }

    def _growth(self, scenarios: Scenarios) -> Array:
        return np.ascontiguousarray(sum(share * growth_of(scenarios, name) for name, share in self._net_shares.items()))

    def _flows(self, growth: Array, terms: Terms) -> dict[str, Array]:
        flows = project_account(growth, self.deaths, self.lapses, self.withdrawals, terms, self.living, self.death)
        return dict(zip(FLOWS, flows, strict=True))

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        flows = self._flows(self._growth(scenarios), self.terms)
        fees = flows["fees"] + flows["guarantee_fees"]
        return Projection({"account": flows["account"]}, fees, {"fees": fees}, states=(flows["funds"],))


@dataclass(frozen=True, eq=False)
class VariableAnnuity(UnitLinked):
    title = "Variable annuity"
    method = (
        "The account starts at the premium less the entry fee, and the guarantee at the whole premium. The best "
        "estimate is that of all benefits: the account, and what the guarantees add to it. The hedge cost is the "
        "yearly rate on the accounts in force that is worth as much as the guarantees. The break-even fee also allows "
        "for that rate being taken from the account, and for surrender charges."
    )
    headline = "hedge_cost_bp.total"

    guarantees: tuple[str, ...]
    annuity_ratio: float  # the value of the guaranteed annuity for each unit of guarantee, unless it has payments
    annuity_payments: Array  # at the end of each year after the term, weighted by survival
    level: float  # of VaR

    @property
    def needs(self) -> Needs:
        return Needs(self.grid, tuple(self.fund), tuple(map(float, range(1, len(self.annuity_payments) + 1))))

    def _claims(self, flows: dict[str, Array], scenarios: Scenarios) -> dict[str, Array]:
        """With both, the holder takes the better of the capital and the annuity."""
        ratio: Array | float = self.annuity_ratio
        if len(self.annuity_payments):
            columns = locate(scenarios.layout.maturities, self.needs.maturities)
            ratio = (scenarios.zero_coupon_price[:, -1:, columns] * self.annuity_payments).sum(axis=2)
        at_term = np.zeros_like(flows["funds"])
        at_term[:, -1] = flows["funds"][:, -1]
        claims = {"gmdb": flows["gmdb"], "gmwb": flows["gmwb"]}
        claims["gmab"] = np.maximum(flows["final_guarantee"] - at_term, 0) * ("gmab" in self.guarantees)
        if "gmib" in self.guarantees:
            claims["gmib"] = np.maximum(flows["final_guarantee"] * ratio - at_term - claims["gmab"], 0)
        return {name: claims[name] for name in self.guarantees}

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        growth = self._growth(scenarios)
        flows = self._flows(growth, self.terms)
        claims, fees = self._claims(flows, scenarios), flows["fees"] + flows["guarantee_fees"]
        total, extras = sum(claims.values(), np.zeros(1)), {"funds": (flows["funds"] * scenarios.deflator).sum(axis=1)}
        # By the cash index: a real-world deflator would distort a quantile.
        losses, funds = ((values / scenarios.cash_index).sum(axis=1) for values in (total, flows["funds"]))
        extras["hedge_cost"] = self._yearly_bp(losses / np.maximum(funds, 1e-300))
        if in_full:
            extras["margins"] = np.column_stack([self._margin(growth, scenarios, fee) for fee in _TRIAL_FEES])
        states = flows["funds"], flows["moneyness"], flows["in_force"]
        return Projection({"account": flows["account"], **claims}, fees - total, {"fees": fees}, extras, states)

    def _margin(self, growth: Array, scenarios: Scenarios, fee: float) -> Array:
        flows = self._flows(growth, self.terms._replace(after_guarantee_fee=(1 - fee) ** self.grid.step))
        net = flows["guarantee_fees"] - sum(self._claims(flows, scenarios).values())
        return np.asarray((net * scenarios.deflator).sum(axis=1))

    def _yearly_bp(self, share: Array) -> Array:
        return 1e4 * ((1 + share) ** self.grid.steps_per_year - 1)

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        total, funds = sum(values.present[name] for name in self.guarantees), values.by_scenario["funds"]
        assert isinstance(total, np.ndarray)
        means = {
            name: values.present[name].mean() if name in self.guarantees else 0.0
            for name in ("gmab", "gmdb", *self.guarantees)
        }
        costs, ratio = values.by_scenario["hedge_cost"], total.mean() / funds.mean()
        at_risk = np.quantile(costs, self.level)
        figures = {
            "guarantee_value": total.mean(),
            "guarantee_standard_error": values.error(total),
            "guarantee_tvog": total.mean() - sum(certain.present[name][0] for name in self.guarantees),
            "hedge_cost_bp": {
                name: self._yearly_bp(x / funds.mean()) for name, x in (means | {"total": total.mean()}).items()
            },
            "hedge_cost_standard_error_bp": self._yearly_bp(values.error(total - ratio * funds) / funds.mean()),
            "hedge_cost_var_bp": at_risk,
            "hedge_cost_tvar_bp": costs[costs >= at_risk].mean(),
            "closed_form": self.closed_forms(economy),
        }
        if "margins" in values.by_scenario:
            fees = CubicSpline(_TRIAL_FEES, values.by_scenario["margins"].mean(axis=0)).roots(extrapolate=False)
            figures["break_even_fee_bp"] = 1e4 * fees[0] if len(fees) and total.any() else None
        return figures

    def closed_forms(self, economy: Economy) -> dict[str, float] | None:
        """Puts on the fund, where it is log-normal and nothing else depends on the path."""
        terms, steps = self.terms, np.arange(1, self.grid.steps + 1)
        if self.living.ratchet_every or self.death.ratchet_every or terms.lapse_slope or self.withdrawals.any():
            return None
        net = sum(self._net_shares.values())
        worth = terms.account * (net * terms.after_fee * terms.after_guarantee_fee) ** steps
        strikes = terms.guaranteed * as_array([self.living.roll_up, self.death.roll_up])[:, None] ** steps
        puts = fund_puts(economy, self.denomination, self.fund, self.grid.times[1:], worth, strikes)
        if puts is None:
            return None
        in_force = as_array(np.cumprod(np.r_[1, (1 - self.deaths) * (1 - self.lapses) ** self.grid.step]))
        in_force[terms.mass_lapse_step :] *= 1 - terms.mass_lapse
        known = {"gmab": puts[0, -1] * in_force[-1], "gmdb": puts[1] @ (in_force[:-1] * self.deaths)}
        return {name: float(value) for name, value in known.items() if name in self.guarantees}
