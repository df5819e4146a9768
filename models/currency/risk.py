"""A foreign economy as a kind of risk: its drivers, stored variables, martingales and part in the real world."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from scenarium.models.assets.funds import CASH
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.currency import views
from scenarium.models.currency.exchange_rates import ExchangeRateModel
from scenarium.models.currency.features import steadied
from scenarium.models.currency.names import foreign_name, path_of, within
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, add_multiple, kernel
from scenarium.models.risk import Fans, RiskInputs, RiskPaths, RiskSetup, RiskSimulator
from scenarium.models.scenario_set.claims import Claim, Identity, Matched, ZeroMeans
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.scenario_set.streams import Stream
from scenarium.models.scenario_set.variables import Group
from scenarium.models.simulation.adjustments import matched_series
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.validation.economy_risk import EconomyRisk
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.ranges import fan_series
from scenarium.models.validation.real_world import ExcessReturn
from scenarium.models.validation.results import ROUNDING

# On the leading Sobol dimensions of its economy, as for the first asset.
_RATE_IMPORTANCE, _OWN_IMPORTANCE = 2.0, 0.1


@dataclass(frozen=True, eq=False)
class ForeignEconomy(EconomyRisk):
    code: str
    economy: Economy
    rate: Asset  # foreign cash as a home asset; its income is the foreign curve
    spot: float  # the home price of one unit
    whole: Correlations  # of all economies
    rate_premia: RiskPremia | None = None  # under `code`
    pricings: Mapping[str, Pricing] = field(default_factory=dict)
    targets: Mapping[str, Pricing] = field(default_factory=dict)
    initial_shock: Mapping[str, float] = field(default_factory=dict)  # of its assets, in its own currency
    rate_shock: float = 0.0

    @property
    def name(self) -> str:
        return self.code

    @property
    def model(self) -> ExchangeRateModel:
        assert isinstance(self.rate.model, ExchangeRateModel)
        return self.rate.model

    @property
    def drivers(self) -> tuple[str, ...]:
        return self.code, *(foreign_name(self.code, name) for name in self.economy.correlations.names)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        own = self.economy.layout(np.empty(0), np.empty(0))
        return tuple(views.groups_abroad(self.code, own, self.initial_shock, self.rate_shock))

    @property
    def group(self) -> Group:
        return self.groups[0]

    def own_layout(self, layout: Layout) -> Layout:
        return views.layout_in(layout, self.code)

    def own_scenarios(self, scenarios: Scenarios) -> Scenarios:
        return views.scenarios_in(scenarios, self.code)

    def link_share(self, start: float, end: float) -> float:
        return self.model.driver_share(start, end)

    def premium_probes(self, layout: Layout) -> list[Probe]:
        def over_cash(scenarios: Scenarios) -> Array:
            converted = views.exchange_rate(scenarios, self.code) * self.own_scenarios(scenarios).cash_index
            return converted / scenarios.cash_index

        if self.rate_premia is None:
            return []
        target = self.rate_premia.excess_returns.get(self.code, 0.0)
        return [ExcessReturn(f"{self.code} cash, converted", target, layout, over_cash)]

    def brief(self) -> "ForeignEconomy":
        """Home funds and products read its rates and assets."""
        return replace(self, economy=self.economy.brief)

    def brief_but(self, names: Collection[str]) -> "ForeignEconomy":
        return replace(self, economy=self.economy.brief_but(within(self.code, dict.fromkeys(names))))

    def simulator(self, setup: RiskSetup) -> RiskSimulator:
        return _Simulator(self, setup)

    @property
    def links(self) -> Array:
        """The exchange rate's correlation with each of the economy's drivers."""
        first = self.whole.names.index(self.code)
        return self.whole.matrix[first, first + 1 : first + len(self.drivers)]

    def foreign_cash(self, home: Economy) -> Economy:
        """Its return over home cash as the one asset of an economy, on which its premium can be solved for."""
        rates = home.rates
        alone = Correlations.assemble({}, rates.driver_correlation, rates.level_weights, [self.code])
        return Economy(rates, {self.code: self.rate}, alone, premia=self.rate_premia)

    def drifts(self, grid: Grid) -> Array:
        """The shift to its own measure is added back, so that its drivers drift as they would if it were alone."""
        volatility = self.rate.mean_volatility(grid)
        link = (self.rate_premia or RiskPremia()).asset_drift(self.code, volatility, grid)
        return np.vstack([link, self.economy.drifts(grid) + np.outer(self.links, volatility)])

    def claims(self, layout: Layout) -> list[Claim]:
        """Its own deflator stands for one unit, converted, and `tests` holds it to that."""
        return []

    def tests(self, layout: Layout, rounding: float) -> list[ZeroMeans | Identity]:
        return [conversion_identity(self.code, self.spot, layout, rounding)]

    def matched(self, layout: Layout, with_bonds: bool) -> list[Matched]:
        """The exchange rate takes up the two deflators' factors, so that the identity between them still holds."""
        key, curve = self.group.key, self.economy.rates.curve

        def on_own(deflated: Callable[[Scenarios], Array], scenarios: Scenarios) -> Array:
            return deflated(self.own_scenarios(scenarios))

        own = [
            Matched(key(each.variable), each.base and key(each.base), each.width, partial(on_own, each.deflated))
            for each in matched_series(self.economy, self.own_layout(layout), with_bonds)
        ]
        today = self.spot * curve.discount(layout.times)[:, None]

        def converted(scenarios: Scenarios) -> Array:
            return (scenarios.deflator * views.exchange_rate(scenarios, self.code))[:, :, None] / today

        def cash(scenarios: Scenarios) -> Array:
            return (scenarios.deflator * scenarios.cash_index)[:, :, None]

        return [
            *own,
            Matched(key(EXCHANGE_RATE), "deflator", 1, converted),
            Matched(key("cash_index"), key("deflator"), 1, partial(on_own, cash)),
        ]

    def deflated_features(self, scenarios: Scenarios, nominal: Curve) -> Iterator[tuple[float, int, Array]]:
        rate = views.exchange_rate(scenarios, self.code) / self.forward(nominal, scenarios.layout.times)
        return steadied(self.economy, self.own_scenarios(scenarios), scenarios.deflator, rate)

    def forward(self, home: Curve, times: Array) -> Array:
        return self.spot * self.economy.rates.curve.discount(times) / home.discount(times)

    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        own = self.economy.layout(layout.times, layout.maturities)
        found = certainty_equivalent(own, self.economy, self.economy.income_yields(layout.times))
        forward = self.forward(nominal, layout.times)
        return {name: values[0] for name, values in found.variables.items()} | {EXCHANGE_RATE: forward}

    def fans(self, scenarios: Scenarios) -> Fans:
        own = fan_series(self.own_scenarios(scenarios), self.economy.risks)
        own = {("index", "Exchange rate, home price of one unit"): views.exchange_rate(scenarios, self.code)} | own
        return {(kind, f"{self.code}: {title}"): values for (kind, title), values in own.items()}


def conversion_identity(code: str, spot: float, layout: Layout, rounding: float) -> Identity:
    def gaps(scenarios: Scenarios) -> Array:
        converted = scenarios.deflator * views.exchange_rate(scenarios, code) / spot
        return np.asarray(converted / scenarios.variables[f"{path_of(code)}/deflator"] - 1)[:, : len(layout.times)]

    statement = f"The {code} deflator is the home one times the exchange rate, over a spot of {spot:.6g}."
    tolerance = ROUNDING + rounding * (1 + layout.times)
    return Identity(f"{code}: Exchange rate", statement, gaps, tolerance, lambda date: f"year {layout.times[date]:g}")


class _Simulator(RiskSimulator):
    def __init__(self, abroad: ForeignEconomy, setup: RiskSetup) -> None:
        self.abroad, self.grid, self.steps, code = abroad, setup.grid, setup.bonds.steps, abroad.code
        # Premia act on the drivers before they come here.
        alone = replace(abroad.economy, premia=None)
        self.engine = Engine(alone, setup.grid, setup.grid.times[self.steps], setup.bonds.maturities)
        self.scale, self.links = abroad.rate.scale_at(setup.grid.middles), np.ascontiguousarray(abroad.links)
        own = [replace(each, name=foreign_name(code, each.name), economy=code) for each in self.engine.streams]
        of_rate = [Stream(f"{code}/{name}", True, _OWN_IMPORTANCE, economy=code) for name in abroad.model.own_drivers]
        self.driver_streams = [Stream(code, True, _RATE_IMPORTANCE, 0.0, code), *own[: len(self.links)]]
        self.streams = [*of_rate, *own[len(self.links) :]]

    def run(self, inputs: RiskInputs) -> dict[str, Array]:
        return self.run_with_funds(inputs).variables

    def run_with_funds(self, inputs: RiskInputs) -> RiskPaths:
        abroad, drivers, count = self.abroad, inputs.drivers, len(self.abroad.model.own_drivers)
        deviations = abroad.model.deviations(self.grid, self.scale, drivers[0], inputs.own[:count])
        log_ratio = _change_measure(np.broadcast_to(deviations, drivers[0].shape).copy(), self.links, drivers)
        density = log_ratio if inputs.log_likelihood is None else log_ratio + inputs.log_likelihood
        variables, excess = self.engine.cascade(drivers[1:], inputs.own[count:], density)
        in_cash = np.exp(log_ratio[self.steps] + inputs.rates.log_cash(self.steps)).T
        variables[EXCHANGE_RATE] = abroad.spot * in_cash / variables["cash_index"]
        held = {foreign_name(abroad.code, name): logs for name, logs in {**excess, CASH: None}.items()}
        return RiskPaths(variables, {}, {name: partial(_growth, logs, log_ratio) for name, logs in held.items()})


def _growth(excess: Array | None, log_ratio: Array, hedge_ratio: float) -> Array:
    of_cash = np.exp(np.diff(log_ratio, axis=0))
    own = np.ones_like(of_cash) if excess is None else np.exp(np.diff(excess, axis=0))
    return views.hedged_growth(own, of_cash, hedge_ratio)


@kernel
def _change_measure(deviations: Array, links: Array, drivers: Array) -> Array:
    """ln Z by (date, path). The economy's drivers, which follow the exchange rate's, are shifted in place."""
    steps, paths = deviations.shape
    logs = np.zeros((steps + 1, paths))
    for step in range(steps):
        for path in range(paths):
            deviation = deviations[step, path]
            logs[step + 1, path] = logs[step, path] + deviation * (drivers[0, step, path] - deviation / 2)
        for driver, link in enumerate(links):
            add_multiple(drivers[1 + driver, step], -link, deviations[step])
    return logs
