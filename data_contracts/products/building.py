"""From a product's settings and tables to the contract that is projected."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.products import assumptions, schemas, settings
from scenarium.data_contracts.products.reading import ProductInputs
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.account import Base, Terms
from scenarium.models.liabilities.balance_sheet import Contracts, Management, Opening, bond_value
from scenarium.models.liabilities.death_floor import DeathFloor, Treaty
from scenarium.models.liabilities.decrements import AGES, LifeShock, Mortality, per_step, with_catastrophe
from scenarium.models.liabilities.french_rules import VINTAGES, DynamicLapse
from scenarium.models.liabilities.model_points import Policies
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.liabilities.product import Product, shocked
from scenarium.models.liabilities.variable_annuity import UnitLinked, VariableAnnuity
from scenarium.models.liabilities.with_profits import WithProfits
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.scenarios import Grid


@dataclass(frozen=True, eq=False)
class Basis:
    """What a product takes from the scenarios that it is valued on."""

    dates_per_year: int
    curve: Curve  # before any stress: bonds are bought on it
    initial_shock: Mapping[str, float] = field(default_factory=dict)
    life: LifeShock = field(default_factory=LifeShock)


class Builder:
    """It reads the tables once, and builds the product on any basis."""

    def __init__(self, inputs: ProductInputs) -> None:
        self.inputs = inputs
        self.mortality, self.lapses = assumptions.read_mortality(inputs), assumptions.read_rates(inputs, "lapse")

    def build(self, basis: Basis) -> Product:
        given = self.inputs.settings
        with blaming(self.inputs.file, ""):
            if isinstance(given, settings.UnitLinkedSettings):
                return self._account(given, basis)
            if isinstance(given, settings.DeathFloorSettings):
                return self._death_floor(given, basis)
            if isinstance(given, settings.PensionSettings):
                return self._pension(given, basis)
            assert isinstance(given, settings.WithProfitsSettings)
            return self._with_profits(given, basis)

    def _shocked(self, basis: Basis) -> Mortality:
        return self.mortality.scaled(basis.life.mortality)

    def _deaths(self, age: float | None, years: int, basis: Basis, male_share: float | None = None) -> Array:
        rates = self._shocked(basis).yearly(age or 0, years, male_share)
        return with_catastrophe(rates, basis.life) if self.inputs.settings.mortality else rates

    def _lapses(self, age: float | None, duration: float, years: int, basis: Basis) -> Array:
        ages, durations = (np.minimum(int(start) + np.arange(years), AGES - 1) for start in (age or 0, duration))
        return basis.life.on_lapses(self.lapses[ages, durations])

    def _account(self, given: settings.UnitLinkedSettings, basis: Basis) -> UnitLinked:
        annuity = given if isinstance(given, settings.VariableAnnuitySettings) else None
        bases = [annuity, annuity.death_benefit or annuity] if annuity else [settings.GuaranteeBase()] * 2
        withdrawal, dynamic = annuity.withdrawal if annuity else None, given.lapse and given.lapse.dynamic
        count = given.steps_per_year or basis.dates_per_year
        for event in (
            event for event in (*(base.ratchet for base in bases), withdrawal) if event and count % event.per_year
        ):
            cause = f"The product needs {event.per_year} dates a year, and is projected on {count}."
            raise ModelError(
                cause, f"Run with simulation.outputs_per_year = {event.per_year}, and check steps_per_year."
            )
        grid = Grid(given.term, count)
        terms = Terms(
            given.premium * (1 - given.entry_fee) * shocked(given.fund, basis.initial_shock),
            (annuity and annuity.guaranteed) or given.premium,
            (1 - given.management_fee) ** grid.step,
            (1 - (annuity.guarantee_fee if annuity else 0.0)) ** grid.step,
            given.surrender_charge,
            grid.step,
            basis.life.mass_lapse,
            *((dynamic.slope, dynamic.pivot, dynamic.floor, dynamic.cap) if dynamic else (0.0, 0.0, 0.0, 0.0)),
        )
        later = annuity.annuity_years if annuity and annuity.annuity_rate else 0
        deaths, lapses = (
            self._deaths(given.age, given.term + later, basis),
            self._lapses(given.age, 0, given.term, basis),
        )
        common = (
            grid,
            given.fund,
            given.fund_fees,
            terms,
            per_step(deaths[: given.term], count).repeat(count),
            lapses.repeat(count),
            _withdrawals(withdrawal, grid),
            _base(bases[0], grid),
            _base(bases[1], grid),
        )
        if annuity is None:
            return UnitLinked(*common)
        payments = (annuity.annuity_rate or 0.0) * np.cumprod(1 - deaths[given.term :])
        guarantees = tuple(dict.fromkeys(annuity.guarantees))
        return VariableAnnuity(*common, guarantees, annuity.annuity_ratio or 1.0, payments, annuity.var_level)

    @cached_property
    def _policies_and_top_ups(self) -> tuple[Policies, Array]:
        given = self.inputs.settings
        assert isinstance(given, settings.DeathFloorSettings)
        policies = assumptions.read_policies(self.inputs, given, self.mortality, self.lapses)
        return policies, assumptions.read_rates(self.inputs, "top_up")

    def _death_floor(self, given: settings.DeathFloorSettings, basis: Basis) -> DeathFloor:
        grid = Grid(given.term, given.steps_per_year or (basis.dates_per_year if basis.dates_per_year % 4 else 4))
        policies, top_ups = self._policies_and_top_ups
        units = policies.units * [1 + basis.initial_shock.get(name, 0.0) for name in given.fund]
        treaty = Treaty(
            grid.step,
            (1 + given.euro_rate) ** grid.step,
            given.premium_rate * grid.step,
            given.risk_premium,
            np.inf if given.claim_cap is None else given.claim_cap,
            np.inf if given.last_age is None else given.last_age,
            basis.life.catastrophe * grid.step,
            basis.life.mass_lapse,
        )
        held, lapses = replace(policies, units=units), basis.life.on_lapses(self.lapses)
        return DeathFloor(grid, tuple(given.fund), held, self._shocked(basis), lapses, top_ups, given.unit_fee, treaty)

    def _pension(self, given: settings.PensionSettings, basis: Basis) -> IndexedPension:
        if given.pension is None or given.term is None:
            return IndexedPension(as_array(given.payments), given.indexation)
        surviving = np.cumprod(1 - self._deaths(given.age, given.term, basis))
        return IndexedPension(given.pension * surviving * (np.arange(given.term) >= given.deferral), given.indexation)

    @cached_property
    def _savers(self) -> Array:
        """Guaranteed rate, reserves, age, duration and share of men, by model point in order of that rate."""
        given = self.inputs.settings
        assert isinstance(given, settings.WithProfitsSettings)
        if given.policies is None:
            return np.array(
                [[given.guaranteed_rate, given.reserves or 0, given.age or 0, 0, self.mortality.male_share]]
            )
        table = self.inputs.table("policies", schemas.SAVINGS)
        columns = [
            table.column("guaranteed_rate", given.guaranteed_rate),
            table.column("reserves"),
            table.column("age"),
        ]
        points = np.column_stack(
            [*columns, table.column("duration", 0), 1 - table.column("sex", 1 - self.mortality.male_share)]
        )
        return points[np.argsort(points[:, 0], kind="stable")]

    def _with_profits(self, given: settings.WithProfitsSettings, basis: Basis) -> WithProfits:
        term, life, points = given.term, basis.life, self._savers
        lapses = np.array([self._lapses(age, duration, term, basis) for _, _, age, duration, _ in points])
        lapses[:, 0] += (1 - lapses[:, 0]) * life.mass_lapse
        contracts = Contracts(
            points[:, 1].copy(),
            points[:, 0].copy(),
            np.array([self._deaths(age, term, basis, men) for _, _, age, _, men in points]),
            lapses,
            given.expenses * life.expense * (1 + life.expense_inflation) ** np.arange(1, term + 1),
            given.loading,
        )
        shares = as_array([given.allocation.get(name, 0.0) for name in ("bonds", "equity", "property")])
        equity, land = (
            given.asset_names.get(name, name) if given.allocation.get(name) else "cash"
            for name in ("equity", "property")
        )
        management = Management(
            shares, given.profit_share, given.target.maturity, given.target.share, given.target.spread
        )
        dynamic = given.lapse and given.lapse.dynamic
        law = (
            DynamicLapse(*dynamic.thresholds, dynamic.least, dynamic.most)
            if dynamic
            else DynamicLapse(least=0.0, most=0.0)
        )
        return WithProfits(
            term, (equity, land), _opening(given, shares, (equity, land), basis), contracts, management, law
        )


def _base(given: settings.GuaranteeBase, grid: Grid) -> Base:
    growth, ratchet = (1 + given.roll_up) ** grid.step, given.ratchet
    return (
        Base(growth, grid.steps_per_year // ratchet.per_year, ratchet.step, ratchet.cap or np.inf)
        if ratchet
        else Base(growth)
    )


def _withdrawals(given: settings.Withdrawal | None, grid: Grid) -> Array:
    if given is None:
        return np.zeros(grid.steps)
    ends = np.arange(1, grid.steps + 1) - given.deferral * grid.steps_per_year
    every = grid.steps_per_year // given.per_year
    part = np.clip((given.years or grid.years) * given.per_year - (ends / every - 1), 0, 1)
    return as_array((ends > 0) & (ends % every == 0)) * part * given.rate / given.per_year


def _opening(given: settings.WithProfitsSettings, shares: Array, names: tuple[str, str], basis: Basis) -> Opening:
    prices = basis.curve.discount(np.arange(1.0, given.bond_maturity + 1))
    coupons = (1 - prices) / np.cumsum(prices) if given.bond_coupon is None else np.full_like(prices, given.bond_coupon)
    bonds, market = np.array([np.ones_like(prices), coupons, np.ones_like(prices)]), given.assets * shares[1:]
    return Opening(
        bonds * given.assets * shares[0] / bond_value(bonds, prices),
        market * [1 + basis.initial_shock.get(name, 0.0) for name in names],
        market * [1 - given.unrealised_gains.get(name, 0.0) for name in ("equity", "property")],
        given.assets * given.allocation.get("cash", 0.0),
        np.r_[given.profit_reserve, np.zeros(VINTAGES)][VINTAGES - 1 :: -1].copy(),
        given.capitalisation_reserve,
        given.last_rate_gap,
    )
