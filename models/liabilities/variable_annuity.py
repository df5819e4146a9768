"""Unit-linked savings, and the variable annuity that adds guarantees to them (Perez, 2009)."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from scenarium.models.liabilities.account import (
    BENEFITS,
    CHARGES,
    CLAIMS,
    COSTS,
    FLOWS,
    Contract,
    Market,
    project_accounts,
)
from scenarium.models.liabilities.account_formulas import guarantees_as_puts
from scenarium.models.liabilities.account_points import Book
from scenarium.models.liabilities.denomination import growth_of
from scenarium.models.liabilities.grouping_error import Draw
from scenarium.models.liabilities.product import Needs, Product, Projection, Values, quantiles
from scenarium.models.liabilities.running_costs import RunningCosts
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy

# The break-even fee is interpolated between these, so that one pass over the scenarios finds it.
_TRIAL_FEES = as_array([-0.01, -0.004, 0, 0.002, 0.005, 0.01, 0.015, 0.0225, 0.03, 0.045, 0.065, 0.1])
_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)


class SampledPoints(NamedTuple):
    draw: Draw
    book: Book


@dataclass(frozen=True, eq=False)
class UnitLinked(Product):
    title = "Unit-linked savings"
    method = (
        "The account earns the fund's return less fees; the fund restores its shares at every step. It is paid at the "
        "end of the step of death or lapse, or at the term. With no fees the best estimate is the premium."
    )

    assets: tuple[str, ...]
    book: Book
    contract: Contract
    costs: RunningCosts
    has_premiums: bool
    is_file: bool
    sample: SampledPoints | None = field(default=None, kw_only=True)  # where rows are grouped

    @property
    def grid(self) -> Grid:
        return self.book.grid

    @property
    def needs(self) -> Needs:
        maturities = tuple(map(float, range(1, self.book.annuity_years + 1)))
        return Needs(self.grid, self.assets, maturities, inflation=self.costs.per_policy > 0)

    def _market(self, scenarios: Scenarios) -> Market:
        wanted = as_array(self.needs.maturities)
        return Market(
            np.ascontiguousarray(np.stack([growth_of(scenarios, name).T for name in self.assets], axis=1), float),
            np.array(scenarios.deflator.T, float, order="C"),
            self.costs.prices(scenarios),
            np.require(scenarios.zero_coupon_price, float, ["C", "W"]) if len(wanted) else np.empty((0, 0, 0)),
            locate(scenarios.layout.maturities, wanted),
        )

    def _flows(self, book: Book, contract: Contract, market: Market) -> tuple[dict[str, Array], Array]:
        """By (scenario, date), with each point's deflated sums."""
        flows, by_point = np.zeros(1), list[Array]()
        for points in book.parts():
            more, sums = project_accounts(points, contract, market, self.costs.by_step(self.grid))
            flows = flows + more if by_point else more
            by_point.append(sums)
        return dict(zip(FLOWS, np.ascontiguousarray(flows.transpose(1, 2, 0)), strict=True)), np.concatenate(by_point)

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        market = self._market(scenarios)
        flows, by_point = self._flows(self.book, self.contract, market)
        fees = flows["fees"] + flows["guarantee_fees"]
        savings = Projection(
            {"account": flows["account"]}, fees - flows["expenses"], {"fees": fees}, states=(flows["funds"],)
        )
        found = self._with_guarantees(savings, flows, scenarios, market if in_full else None)
        given = [name for name, has in (("premiums", self.has_premiums), ("expenses", self.costs)) if has]
        # One row for the whole block, as the errors are summed over its scenarios.
        errors = {"grouping_errors": self._errors(self.sample, market)[None]} if self.sample and in_full else {}
        return replace(
            found,
            liabilities=found.liabilities | {name: flows[name] for name in given},
            by_scenario=found.by_scenario | errors,
            by_row=by_point[:, CLAIMS] + by_point[:, COSTS] - by_point[:, CHARGES] if self.is_file else None,
        )

    def _with_guarantees(
        self, savings: Projection, flows: dict[str, Array], scenarios: Scenarios, market: Market | None
    ) -> Projection:
        return savings

    def _errors(self, sample: SampledPoints, market: Market) -> Array:
        """By (sampled point, kind of sum)."""
        book = sample.book
        if not len(book):
            return np.zeros((0, COSTS + 1))
        apart = replace(book, edges=np.arange(len(book.rows) + 1))
        grouped, by_row = (self._flows(each, self.contract, market)[1] for each in (book, apart))
        return grouped - np.add.reduceat(by_row, book.edges[:-1])

    def _grouping_error(self, values: Values, kinds: list[int], whole: float) -> dict[str, Any] | None:
        if not self.sample or (errors := values.by_scenario.get("grouping_errors")) is None:
            return None
        return self.sample.draw.estimate(errors[:, :, kinds].sum(axis=(0, 2)) / len(values.present["account"]), whole)

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        if not self.is_file:
            return {}
        rows, best = self.book.rows, sum(each.mean() for name, each in values.present.items() if name != "fees")
        figures = {"policies": rows.count.sum(), "model_points": len(self.book), "funds": rows.account.sum()}
        error = self._grouping_error(values, [BENEFITS, CLAIMS, COSTS], best)
        return figures | ({"grouping_error": error} if error else {})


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
    level: float  # of VaR

    def _with_guarantees(
        self, savings: Projection, flows: dict[str, Array], scenarios: Scenarios, market: Market | None
    ) -> Projection:
        """The break-even fee is sought only where `market` is given."""
        claims = {name: flows[name] for name in self.guarantees}
        total, extras = sum(claims.values(), np.zeros(1)), {"funds": (flows["funds"] * scenarios.deflator).sum(axis=1)}
        # By the cash index: a real-world deflator would distort a quantile.
        funds = (flows["funds"] / scenarios.cash_index).sum(axis=1)
        for key, losses in {"hedge_cost": total, **{f"{name}_cost": x for name, x in claims.items()}}.items():
            lost = (losses / scenarios.cash_index).sum(axis=1)
            extras[key] = self._yearly_bp(np.divide(lost, funds, out=np.where(lost > 0, np.inf, 0.0), where=funds > 0))
        if market:
            extras["margins"] = np.column_stack([self._margin(market, scenarios, fee) for fee in _TRIAL_FEES])
        guaranteed = self.book.rows.guaranteed.sum() or 1.0
        states = flows["funds"], flows["moneyness"] / guaranteed, flows["in_force"] / guaranteed
        return Projection(savings.liabilities | claims, savings.insurer - total, savings.others, extras, states)

    def _margin(self, market: Market, scenarios: Scenarios, fee: float) -> Array:
        terms = self.contract.terms._replace(after_guarantee_fee=float((1 - fee) ** self.grid.step))
        flows = self._flows(self.book, self.contract._replace(terms=terms), market)[0]
        net = flows["guarantee_fees"] - sum(flows[name] for name in self.guarantees)
        return np.asarray((net * scenarios.deflator).sum(axis=1))

    def _yearly_bp(self, share: Array) -> Array:
        with np.errstate(over="ignore"):
            return 1e4 * ((1 + share) ** self.grid.steps_per_year - 1)

    def _claims(self, values: Values) -> dict[str, Array]:
        """Their present values by scenario. A GMAB and a GMDB are always listed."""
        given, none = {name: values.present[name] for name in self.guarantees}, np.zeros_like(values.present["account"])
        return {"gmab": none, "gmdb": none} | given | {"total": sum(given.values(), none)}

    def _hedge_costs(self, values: Values, total: Array) -> dict[str, Any]:
        """None where a rate would be one on no account at all."""
        funds, costs = values.by_scenario["funds"], values.by_scenario["hedge_cost"]
        by_guarantee = {name: values.by_scenario[f"{name}_cost"] for name in self.guarantees} | {"total": costs}
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio, at_risk = total.mean() / funds.mean(), np.quantile(costs, self.level)
            found = {
                "hedge_cost_bp": {
                    name: self._yearly_bp(each.mean() / funds.mean()) for name, each in self._claims(values).items()
                },
                "hedge_cost_standard_error_bp": self._yearly_bp(values.error(total - ratio * funds) / funds.mean()),
                "hedge_cost_var_bp": at_risk,
                "hedge_cost_tvar_bp": costs[costs >= at_risk].mean() if np.isfinite(at_risk) else np.nan,
                "hedge_cost_quantiles_bp": {name: quantiles(each, _QUANTILES) for name, each in by_guarantee.items()},
                "hedge_cost_coverage": np.mean(costs <= self._yearly_bp(ratio) * (1 + 1e-9)),  # a tie is covered
            }
        return {name: _if_finite(figure, bool(funds.any())) for name, figure in found.items()}

    def noise_in(self, figure: str, values: Values) -> Array | None:
        kind, _, name = figure.partition(".")
        claims, funds, count = self._claims(values), values.by_scenario["funds"], self.grid.steps_per_year
        if kind == "hedge_cost_bp" and funds.any():
            ratio = claims[name].mean() / funds.mean()
            return np.asarray(1e4 * count * (1 + ratio) ** (count - 1) * (claims[name] - ratio * funds) / funds.mean())
        return claims["total"] if kind in ("guarantee_value", "guarantee_tvog") else super().noise_in(figure, values)

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        total = self._claims(values)["total"]
        figures = {
            "guarantee_value": total.mean(),
            "guarantee_standard_error": values.error(total),
            "guarantee_tvog": total.mean() - sum(certain.present[name][0] for name in self.guarantees),
            **self._hedge_costs(values, total),
            "closed_form": self.closed_forms(economy),
        }
        if "margins" in values.by_scenario:
            fees = CubicSpline(_TRIAL_FEES, values.by_scenario["margins"].mean(axis=0)).roots(extrapolate=False)
            figures["break_even_fee_bp"] = 1e4 * fees[0] if len(fees) and total.any() else None
        figures |= super().figures(values, certain, economy)
        if error := self._grouping_error(values, [CLAIMS], total.mean()):
            figures["guarantee_grouping_error"] = error
        return figures

    def closed_forms(self, economy: Economy) -> dict[str, float] | None:
        if self.has_premiums or self.sample:
            return None
        known = guarantees_as_puts(economy, self.denomination, self.assets, self.book, self.contract)
        if known is None:
            return None
        given = {name: value for name, value in known.items() if name in self.guarantees}
        return given if given or not (self.contract.living.ratchet_every or self.contract.death.ratchet_every) else None


def _if_finite(figure: Any, has_accounts: bool) -> Any:
    if isinstance(figure, dict):
        return {name: _if_finite(each, has_accounts) for name, each in figure.items()}
    return figure if has_accounts and np.isfinite(figure) else None
