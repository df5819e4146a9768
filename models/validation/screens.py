"""Which screens a set gets, so that no stored series goes untested."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from scenarium.models.assets.funds import Fund
from scenarium.models.assets.model import AssetModel
from scenarium.models.curves import Curve
from scenarium.models.laws import Law
from scenarium.models.numerics import SAME_TIME, Array
from scenarium.models.risk import Risk
from scenarium.models.scenario_set.claims import nominal_claim
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.validation.asset_screens import EveryPeriod, Expected, IncomeYields, Volatilities
from scenarium.models.validation.bond_screens import CurveShape, EveryBond, IndexGrowth
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import ROUNDING, Outcome
from scenarium.models.validation.risk_screens import declared_screens
from scenarium.models.validation.screen import SERIES, Bands, Screen
from scenarium.models.validation.short_rate_screen import ShortRate

# Beyond these the screens' tolerances count for more than their noise.
SCREENED_SCENARIOS = 10_000
# Of the gate's significance. Gross faults need little, and the finer tests keep their power.
SIGNIFICANCE_SHARE = 0.02

# Shares of volatility: for the time step where it is random, and for a premium that moves it in its first year.
_STEP_ROOM, _PREMIUM_ROOM = 0.05, 0.3
_RANDOM_YIELD_ROOM = 0.05

ScreenTally = list[list[Moments]]


@dataclass(frozen=True, eq=False)
class Known:
    """What a set's series should be."""

    curve: Curve
    risks: Sequence[Risk]
    incomes: Mapping[str, Expected] = field(default_factory=dict)
    variances: Mapping[str, Expected] = field(default_factory=dict)
    rounding: float = 0.0
    bond_tolerance: float = EveryBond.tolerance

    @classmethod
    def of(cls, economy: Economy, layout: Layout, grid: Grid, tolerance: float, drifts: bool = False) -> "Known":
        """`drifts` says that its drivers do so even without premia, as a foreign economy's do."""
        times, is_real_world = layout.times, drifts or economy.premia is not None
        variances = {
            name: expected_variance(a, times, grid, tolerance, is_real_world) for name, a in economy.assets.items()
        }
        return cls(
            economy.rates.curve,
            economy.risks,
            {name: _expected_income(asset, economy, times, grid) for name, asset in economy.assets.items()},
            {name: variance for name, variance in variances.items() if variance},
        )


def exact_income(income: Curve, times: Array) -> Expected:
    yields = -np.diff(np.log(income.discount(times))) / np.diff(times)
    yields = np.r_[yields[:1], yields]
    return Expected(Law(yields, np.zeros_like(yields)), ROUNDING * (1 + np.abs(yields)))


def _period_means(by_step: Array, times: Array, grid: Grid) -> Array:
    totals = np.interp(times, grid.times, np.r_[0, np.cumsum(by_step)] * grid.step)
    return np.diff(totals) / np.diff(times)


def _expected_income(asset: Asset, economy: Economy, times: Array, grid: Grid) -> Expected:
    if isinstance(asset.model, Fund) and (law := asset.model.income_law(economy.rates, grid.years)):
        return Expected(law, ROUNDING + _RANDOM_YIELD_ROOM * law.deviation)
    exact = exact_income(asset.income, times)
    if not isinstance(asset.model, AssetModel) or (scale := asset.model.income_scale_law(grid.times)) is None:
        return exact
    mean, deviation = (
        exact.law.mean * np.r_[figure[0], _period_means((figure[1:] + figure[:-1]) / 2, times, grid)]
        for figure in (scale.mean, scale.deviation)
    )
    return Expected(Law(mean, np.abs(deviation)), ROUNDING + _RANDOM_YIELD_ROOM * np.abs(mean))


def expected_variance(asset: Asset, times: Array, grid: Grid, tolerance: float, is_real_world: bool) -> Expected | None:
    if not isinstance(asset.model, AssetModel):
        return None
    law = asset.model.variance_law(grid, asset.scale_at(grid.middles))
    if law and law.deviation.any():
        tolerance += _PREMIUM_ROOM if is_real_world else _STEP_ROOM
        if is_real_world:
            times = times[: max(np.searchsorted(times, 1 + SAME_TIME), 2)]
            grid = replace(grid, years=int(np.ceil(times[-1])))
            law = asset.model.variance_law(grid, asset.scale_at(grid.middles))
    if law is None:
        return None
    return Expected(Law(*(_period_means(figure, times, grid) for figure in (law.mean, law.deviation))), tolerance)


def screens_of(layout: Layout, known: Known, bond_dates: int | None = None) -> list[Screen | Outcome]:
    early = replace(layout, times=layout.times[:bond_dates])
    tests = [*_on_rates(early, known), *_on_assets(layout, early, known)] if len(early.times) > 1 else []
    return [*tests, *declared_screens(known.risks, early, known.rounding)]


class Screens:
    def __init__(
        self, layout: Layout, known: Known, bond_dates: int | None = None, others: Iterable[Screen | Outcome] = ()
    ) -> None:
        """A set made elsewhere may have bonds at its first `bond_dates` dates only."""
        tests = [*screens_of(layout, known, bond_dates), *others]
        self._screens = [test for test in tests if isinstance(test, Screen)]
        self._settled = [test for test in tests if isinstance(test, Outcome)]

    def tally(self, scenarios: Scenarios, start: int) -> ScreenTally:
        if start >= SCREENED_SCENARIOS:
            return []
        return [[Moments.of(values, paired=False) for values in each.values(scenarios)] for each in self._screens]

    def judge(self, tally: ScreenTally, significance: float, paired: bool, rescaled: bool) -> list[Outcome]:
        """`significance` is the whole gate's."""
        means = sum(moments.mean.size for screen in tally for moments in screen)
        bands = Bands(significance * SIGNIFICANCE_SHARE / max(means, 1), paired, rescaled)
        return [
            screen.judge(moments, bands) for screen, moments in zip(self._screens, tally, strict=True)
        ] + self._settled


def added(first: ScreenTally, later: ScreenTally) -> ScreenTally:
    if not later:
        return first
    return [[a + b for a, b in zip(*screen, strict=True)] for screen in zip(first, later, strict=True)]


def _on_rates(layout: Layout, known: Known) -> Iterable[Screen]:
    claims = [claim for risk in known.risks for claim in risk.claims(layout)]
    for claim in (nominal_claim(known.curve, layout), *claims):
        if not (bonds := claim.bonds) or not len(bonds.maturities):
            continue
        if layout.has_deflator:
            yield EveryBond(f"Every {bonds.name}", layout, claim, bonds, known.rounding, known.bond_tolerance)
        elif bonds.variable:
            yield CurveShape(f"Every {bonds.name}", layout, bonds.variable)
            if claim.variable and claim in claims:
                yield IndexGrowth(claim.name, layout, claim.variable, bonds.variable)
    if "short_rate" not in layout.absent:
        yield ShortRate("Short rate", layout, known.curve)


def _on_assets(layout: Layout, early: Layout, known: Known) -> Iterable[Screen | Outcome]:
    has_cash = "cash_index" not in layout.absent
    if layout.has_deflator and (layout.assets or has_cash) and np.diff(layout.times).min() < 1 - SAME_TIME:
        yield EveryPeriod("Assets between whole years", layout)
    if layout.assets and "income_yield" not in layout.absent:
        yield IncomeYields("Income yields", layout, known.incomes)
    if known.variances and (has_cash or np.any(early.maturities[:1] <= 1)):
        over, periods = (layout, None) if has_cash else (early, len(early.times) - 1)
        variances = {
            name: replace(each, law=Law(each.law.mean[:periods], each.law.deviation[:periods]))
            for name, each in known.variances.items()
        }
        yield Volatilities("Volatilities", over, variances)
    elif layout.assets and known.variances:
        yield Outcome.not_tested(SERIES, "Volatilities", "It needs cash, or a bond of at most a year.")
