"""Inflation as a kind of risk: its drivers, stored variables, deflated martingales and report section."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.curves import Curve
from scenarium.models.curves.curve import PUBLISHED_MATURITIES
from scenarium.models.inflation.fund import FundPricer
from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.inflation.model import INFLATION, InflationModel, InflationSimulator
from scenarium.models.inflation.paths import GaussianIndexSimulator
from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.models.risk import Fans, Lines, Risk, RiskInputs, RiskPaths, RiskSetup, RiskSimulator
from scenarium.models.scenario_set.claims import Claim, Ladder
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.streams import private_streams
from scenarium.models.scenario_set.variables import Group, Variable

INDEX, REAL_BONDS = "cpi", "real_zero_coupon_price"
PRICE_INDEX_FAN = ("index", "Price index")
GROUP = Group(
    "",
    {
        INDEX: Variable((), "1", "consumer price index"),
        REAL_BONDS: Variable(("maturity",), "1", "price, in units of the index, of the indexed zero-coupon bond"),
    },
)


@dataclass(frozen=True, eq=False)
class Inflation(Risk):
    """It has no model where a rates model with no deflator makes its own inflation, or the set was made elsewhere."""

    curve: Curve | None  # the real one
    model: InflationModel | None = None

    @property
    def name(self) -> str:
        return INFLATION

    @property
    def drivers(self) -> tuple[str, ...]:
        return self.model.drivers if self.model else ()

    @property
    def group(self) -> Group:
        return GROUP

    def simulator(self, setup: RiskSetup) -> RiskSimulator:
        own = self.model.simulator(setup.grid, setup.bonds, setup.rates_private_count) if self.model else None
        pricers = {}
        for name, fund in setup.funds.items():
            assert isinstance(fund, IndexedBondFund)
            assert isinstance(self.model, JarrowYildirim)
            assert isinstance(own, GaussianIndexSimulator)
            pricers[name] = FundPricer(fund, self.model, own, setup.grid, setup.fund_requests[name])
        return _Simulator(own, pricers)

    def claims(self, layout: Layout) -> list[Claim]:
        bonds = Ladder("indexed bond", layout.maturities, _indexed_bonds, REAL_BONDS)
        return [
            Claim("Price index", "index", _index, self.curve, INDEX, bonds if REAL_BONDS in layout.variables else None)
        ]

    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        if self.curve is None:
            return {}
        times, real = layout.times, self.curve.discount
        bonds = real(times[:, None] + layout.maturities) / real(times[:, None])
        return {INDEX: real(times) / nominal.discount(times), REAL_BONDS: bonds}

    def laws(self, times: Array) -> dict[Series, Law]:
        return self.model.laws(times) if self.model else {}

    def fans(self, scenarios: Scenarios) -> Fans:
        fans, maturities = {PRICE_INDEX_FAN: scenarios.cpi}, scenarios.layout.maturities
        if REAL_BONDS in scenarios.variables:
            column = int(np.abs(maturities - LEVEL_MATURITY).argmin())
            ratio = scenarios.real_zero_coupon_price[:, :, column] / scenarios.zero_coupon_price[:, :, column]
            fans["rate", f"Break-even inflation over {maturities[column]:g} years"] = (
                ratio ** (1 / maturities[column]) - 1
            )
        return fans

    def section(self, nominal: Curve) -> tuple[dict[str, Any], list[Lines]]:
        assert self.curve
        rates, real = (curve.zero_rate(PUBLISHED_MATURITIES) for curve in (nominal, self.curve))
        labels = {"break_even": "Break-even inflation", "real_zero_rate": "Real zero rate"}
        chart = Lines("Break-even inflation and the real curve today", labels)
        return {"real_zero_rate": real, "break_even": (1 + rates) / (1 + real) - 1}, [chart]


class _Simulator(RiskSimulator):
    def __init__(self, own: InflationSimulator | None, pricers: dict[str, FundPricer]) -> None:
        self.pricers = pricers
        self.own, self.streams = own, private_streams(INFLATION, own.private_count if own else 0)

    def run(self, inputs: RiskInputs) -> dict[str, Array]:
        if self.own is None:
            return inputs.rates.inflation(0)
        drivers = np.concatenate([inputs.rates_drivers, inputs.drivers])
        return self.own.run(drivers, inputs.rates_private, inputs.own, inputs.rates)

    def run_with_funds(self, inputs: RiskInputs) -> RiskPaths:
        if not self.pricers:
            return super().run_with_funds(inputs)
        assert isinstance(self.own, GaussianIndexSimulator)
        drivers = np.concatenate([inputs.rates_drivers, inputs.drivers])
        states = self.own.states(drivers, inputs.rates_private, inputs.own, inputs.rates)
        ratios = {name: pricer.ratios(states, inputs.rates) for name, pricer in self.pricers.items()}
        return RiskPaths(self.own.variables(states, inputs.rates), ratios, {})


def _index(scenarios: Scenarios) -> Array:
    return scenarios.deflator * scenarios.cpi


def _indexed_bonds(columns: slice, scenarios: Scenarios) -> Array:
    return _index(scenarios)[:, :, None] * scenarios.real_zero_coupon_price[:, :, columns]
