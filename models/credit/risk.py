"""Credit as a kind of risk: its driver, stored variables, tests and report section."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from scenarium.models.credit.cirpp import CirppCredit
from scenarium.models.credit.claims import (
    CREDIT,
    LIQUIDITY,
    PRICES,
    TRANSITIONS,
    Pools,
    credit_group,
    riskless_prices,
)
from scenarium.models.credit.fund import CorporateBondFund, fund_ratios
from scenarium.models.credit.model import DEFAULT, CdsQuotes, CreditModel, SpreadQuotes
from scenarium.models.curves import Curve
from scenarium.models.curves.curve import PUBLISHED_MATURITIES
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array, locate
from scenarium.models.rates.model import Bonds
from scenarium.models.risk import (
    Fans,
    FitErrors,
    Level,
    Lines,
    Risk,
    RiskInputs,
    RiskPaths,
    RiskSetup,
    RiskSimulator,
    Table,
)
from scenarium.models.scenario_set.claims import Claim, Identity, Matched, ZeroMeans
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.scenario_set.variables import Group, Variable

FIT_LIMITS_BP = {"exact": 1.0, "premium": 60.0}  # by the `fit` of a model, where the user sets none
_SHOWN_MATURITY = 5.0
_DEFAULT_YEARS = (1, 2, 3, 5, 7, 10, 15, 20)
_SPREAD = "spread"
# For measuring how closely the spread follows its driver. They are the same for every seed.
_PILOT_PATHS = 512


@dataclass(frozen=True, eq=False)
class Credit(Risk):
    full_name: str  # credit.NAME
    model: CreditModel
    curve: Curve  # the run's own, riskless
    maturities: Array  # stored
    quotes: SpreadQuotes | CdsQuotes | None = None
    tolerance_bp: float = 1.0
    historical_defaults: Array | None = None  # cumulative, by (rating, year from 1)
    initial_shock: Array | None = None  # by (state, stored maturity), default included
    is_brief: bool = False
    fits_on_average: bool = False  # a few parameters cannot meet every quote

    @property
    def name(self) -> str:
        return self.full_name

    @property
    def drivers(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def states(self) -> tuple[str, ...]:
        return *self.model.ratings, DEFAULT

    @cached_property
    def group(self) -> Group:
        path = f"{CREDIT}/{self.name.removeprefix(f'{CREDIT}.')}"
        if self.is_brief:
            return Group(path, {_SPREAD: Variable((), "1", "log of a riskless price over a risky one", -np.inf)})
        return credit_group(path, self.states, as_array(self.maturities), self.initial_shock)

    @property
    def _middle(self) -> int:
        return (len(self.model.ratings) - 1) // 2

    def brief(self) -> "Credit":
        return replace(self, is_brief=True)

    def state(self, rating: str | None) -> int:
        if not rating and len(self.model.ratings) == 1:
            return 0
        if rating is None or rating not in self.model.ratings:
            remedy = f"Use {', '.join(self.model.ratings)}."
            raise ModelError(f"{self.name} has no rating named {rating!r}.", remedy, "rating")
        return self.model.ratings.index(rating)

    def bonds(self, stored: Bonds) -> list[Bonds]:
        return [] if self.is_brief else [Bonds(stored.steps, as_array(self.maturities))]

    def simulator(self, setup: RiskSetup) -> RiskSimulator:
        return _Simulator(self, setup)

    def claims(self, layout: Layout) -> list[Claim]:
        """A claim for each rating would bury the report: `tests` takes them all at once."""
        return []

    def _pools(self, layout: Layout, rounding: float = 0.0) -> Pools:
        def risky(maturities: Array) -> Array:
            return self.curve.discount(maturities) * self.model.price_ratios(maturities)

        return Pools(self.name, self.group, layout, risky, self.curve.discount, rounding)

    def tests(self, layout: Layout, rounding: float) -> list[ZeroMeans | Identity]:
        return [] if self.is_brief else list(self._pools(layout, rounding).tests())

    def matched(self, layout: Layout, with_bonds: bool) -> list[Matched]:
        return [self._pools(layout).matched()] if with_bonds and not self.is_brief else []

    def features(self, scenarios: Scenarios) -> Iterator[Array]:
        """The spread; its sum so far, which defaults follow; and its upper tail."""
        spread = scenarios.variables[self.group.key(_SPREAD)]
        rise = spread - spread[:, :1]
        yield from (rise, np.cumsum(rise, axis=1), np.maximum(rise, 0))

    def _spreads(self, ratios: Array, maturities: Array) -> Array:
        """Annually compounded, over the run's curve."""
        return as_array((1 + self.curve.zero_rate(maturities)) * (ratios ** (-1 / maturities) - 1))

    @cached_property
    def _quoted(self) -> tuple[tuple[str, ...], Array, Array, Array] | None:
        """Ratings, maturities, and the market's spreads and the model's."""
        if not isinstance(quotes := self.quotes, SpreadQuotes):
            return None
        terms, columns = np.unique(quotes.maturity, return_inverse=True)
        fitted = self.model.price_ratios(terms)[[self.state(rating) for rating in quotes.rating], columns]
        market, own = (self._spreads(ratios, quotes.maturity) for ratios in (quotes.price_ratio, fitted))
        return quotes.rating, quotes.maturity, market, own

    def fit_errors(self) -> list[FitErrors]:
        if isinstance(cds := self.quotes, CdsQuotes):
            assert isinstance(self.model, CirppCredit)
            labels = [f"the CDS of {maturity:g} years" for maturity in cds.maturity]
            own = self.model.cds_spreads(self.curve, cds.maturity)
            return [FitErrors(f"Spreads of {self.name}", labels, 1e4 * (own - cds.spread), self.tolerance_bp)]
        if self._quoted is None:
            return []
        ratings, maturities, market, own = self._quoted
        labels = [f"{rating} at {maturity:g} years" for rating, maturity in zip(ratings, maturities, strict=True)]
        return [
            FitErrors(f"Spreads of {self.name}", labels, 1e4 * (own - market), self.tolerance_bp, self.fits_on_average)
        ]

    def level(self, grid: Grid, layout: Layout) -> Level | None:
        if self.is_brief:
            return None
        column = int(np.abs(as_array(self.maturities) - _SHOWN_MATURITY).argmin())
        maturity, steps = as_array(self.maturities)[column : column + 1], locate(grid.times, layout.times)
        simulator = self.model.simulator(self.name, grid, [Bonds(steps, maturity)])
        normals = np.random.default_rng(0).standard_normal((1 + len(simulator.streams), grid.steps, _PILOT_PATHS))
        motion = np.cumsum(np.pad(normals[0], ((1, 0), (0, 0))), axis=0)[steps].T
        ratios = simulator.run(normals[0], normals[1:]).price_ratios(0, [self._middle, len(self.model.ratings)])
        safe = ratios[:, :, 1, 0] if self.model.recovery > 0 else 1.0
        return Level(self.name, partial(self._level, column), np.log(safe / ratios[:, :, 0, 0]), motion)

    def _level(self, column: int, scenarios: Scenarios) -> Array:
        """Against the defaulted bond where it has a price, which leaves out rates and liquidity."""
        prices = scenarios.variables[self.group.key(PRICES)][..., column]
        if self.model.recovery > 0:
            return as_array(np.log(prices[:, :, -1] / prices[:, :, self._middle]))
        riskless = riskless_prices(scenarios, as_array(self.maturities)[column : column + 1])
        return as_array(np.log(riskless[:, :, 0] / prices[:, :, self._middle]))

    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        """Forward spreads come true. Nothing migrates, and each rating defaults as its own curve foresees."""
        if self.is_brief:
            return {}
        times, recovery, count = layout.times, self.model.recovery, len(self.model.ratings)
        ends = times[:, None] + np.r_[0.0, self.maturities]
        distinct, places = np.unique(ends.round(9), return_inverse=True)
        ratios = self.model.price_ratios(distinct)
        basis = ratios[-1] / recovery if recovery else ratios[0] / (1 - self.model.default_probabilities(distinct)[0])
        survival = np.maximum((ratios[:-1] / basis - recovery) / (1 - recovery), 1e-12)
        basis, survival = basis[places.reshape(ends.shape)], survival[:, places.reshape(ends.shape)]
        forward = np.concatenate([survival[:, :, 1:] / survival[:, :, :1], np.zeros_like(survival[:1, :, 1:])])
        discounts = nominal.discount(ends) * basis
        prices = discounts[:, 1:] / discounts[:, :1] * (recovery + (1 - recovery) * forward)
        matrices, live = np.tile(np.eye(count + 1), (len(times), 1, 1)), np.arange(count)
        matrices[1:, live, live] = (survival[:, 1:, 0] / survival[:, :-1, 0]).T
        matrices[:, live, -1] = 1 - matrices[:, live, live]
        return {PRICES: prices.transpose(1, 0, 2), TRANSITIONS: matrices, LIQUIDITY: basis[:, 0]}

    def fans(self, scenarios: Scenarios) -> Fans:
        return {} if self.is_brief else spread_fans(self.name, self.group, scenarios)

    def section(self, nominal: Curve) -> tuple[dict[str, Any], list[Lines]]:
        spreads = self._spreads(self.model.price_ratios(PUBLISHED_MATURITIES)[:-1], PUBLISHED_MATURITIES)
        labels = {f"spread {rating}": rating for rating in self.model.ratings}
        tables = [table._asdict() for table in (*self._fit_table(), self._default_table())]
        figures = dict(zip(labels, spreads, strict=True)) | {"tables": tables}
        return figures, [Lines("Spreads over the run's curve today", labels)]

    def _fit_table(self) -> Iterator[Table]:
        if self._quoted is None:
            return
        ratings, maturities, market, own = self._quoted
        terms, rows = np.unique(maturities), []
        terms = terms[np.unique(np.linspace(0, len(terms) - 1, 10).round().astype(int))]
        for rating in (rating for rating in self.model.ratings if rating in ratings):
            mine = np.array(ratings) == rating
            quoted = dict(zip(maturities[mine], 1e4 * market[mine], strict=True))
            cells = [f"{quoted[term]:z.1f}" if term in quoted else "" for term in terms]
            rows.append([rating, *cells, f"{1e4 * np.abs(own - market)[mine].max():.3f}"])
        header = ["Maturity", *(f"{term:g}" for term in terms), "Largest miss"]
        yield Table("Quoted spreads over the run's curve, and the model's miss, in bp", header, rows)

    def _default_table(self) -> Table:
        years, past = as_array(_DEFAULT_YEARS), self.historical_defaults
        rows = []
        for state, own in enumerate(self.model.default_probabilities(years)):
            cells = [f"{100 * share:z.2f}" for share in own]
            if past is not None:
                known = (year for year in _DEFAULT_YEARS if year <= past.shape[1])
                for column, year in enumerate(known):
                    cells[column] += f" ({100 * past[state, year - 1]:.2f})"
            rows.append([self.model.ratings[state], *cells])
        title = "Cumulative default rates, %: risk-neutral" + " (and from the historical matrix)" * (past is not None)
        return Table(title, ["Years", *map(str, _DEFAULT_YEARS)], rows)


def spread_fans(name: str, group: Group, scenarios: Scenarios) -> Fans:
    """At the stored maturity nearest to 5 years; of at most eight ratings, from the best to the worst."""
    if not len(scenarios.layout.maturities):
        return {}
    ratings, maturities = group.coordinates["rating"].labels[:-1], as_array(group.coordinates["maturity"].labels)
    is_interpolated = locate(scenarios.layout.maturities, maturities) < 0
    column = int((np.abs(maturities - _SHOWN_MATURITY) + 1000 * is_interpolated).argmin())
    term, riskless = maturities[column], riskless_prices(scenarios, maturities[column : column + 1])
    prices = scenarios.variables[group.key(PRICES)][:, : riskless.shape[1], :-1, column]
    spreads = prices ** (-1 / term) - riskless ** (-1 / term)
    shown = np.unique(np.linspace(0, len(ratings) - 1, 8).round().astype(int))
    title = name.removeprefix(f"{CREDIT}.")
    return {("rate", f"{title} {ratings[state]}: {term:g}-year spread"): spreads[:, :, state] for state in shown}


class _Simulator(RiskSimulator):
    def __init__(self, credit: Credit, setup: RiskSetup) -> None:
        self.credit, self.setup = credit, setup
        requests = credit.bonds(setup.bonds) or [Bonds(setup.bonds.steps, as_array([_SHOWN_MATURITY]))]
        self.funds: dict[str, tuple[int, int]] = {}
        for name, fund in setup.funds.items():
            assert isinstance(fund, CorporateBondFund)
            self.funds[name] = len(requests), credit.state(fund.rating)
            requests += fund.bonds(setup.grid)
        self.own = credit.model.simulator(credit.name, setup.grid, requests)
        self.streams = self.own.streams

    def run(self, inputs: RiskInputs) -> dict[str, Array]:
        return self.run_with_funds(inputs).variables

    def run_with_funds(self, inputs: RiskInputs) -> RiskPaths:
        paths, steps = self.own.run(inputs.drivers[0], inputs.own), self.setup.bonds.steps
        funds = {name: fund_ratios(paths, *place, self.setup.grid.steps) for name, place in self.funds.items()}
        if self.credit.is_brief:
            return RiskPaths({_SPREAD: -np.log(paths.price_ratios(0, [self.credit._middle])[:, :, 0, 0])}, funds, {})
        variables = {
            PRICES: paths.price_ratios(0) * inputs.bonds[0][:, :, None],
            TRANSITIONS: paths.transitions(steps),
            LIQUIDITY: paths.liquidity_factor(steps),
        }
        return RiskPaths(variables, funds, {})
