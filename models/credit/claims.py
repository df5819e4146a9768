"""What a set's credit variables must satisfy. It needs no model, so it holds for a set made elsewhere too."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.credit.model import DEFAULT
from scenarium.models.numerics import Array, Indices, as_array, locate
from scenarium.models.scenario_set.claims import Identity, Matched, ZeroMeans
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import Coordinate, Group, Variable

CREDIT = "credit"
PRICES, TRANSITIONS, LIQUIDITY = "risky_zero_coupon_price", "transition_matrix", "liquidity_factor"
SURVIVING = "surviving_share"  # all that some layouts have a place for
VARIABLES = {
    # With no recovery, a bond in default is worth 0.
    PRICES: Variable(("rating", "maturity"), "1", "price of the zero-coupon bond of this rating today", -1e-12),
    TRANSITIONS: Variable(
        ("rating", "to_rating"), "1", "share that moves over the period that ends then", -np.inf, chained=True
    ),
    LIQUIDITY: Variable((), "1", "what is left of a holding after the basis that is not default"),
}
SHOCK = Variable(("rating", "maturity"), "1", "instant change in value under the stress, for holders to apply")

# For the time step: at once, and a year.
_ROOM, _YEARLY_ROOM = 5e-4, 2e-5
# And on a short bond's return: as a share of its spread, and in the mean over all dates.
_SPREAD_SHARE, _POOLED_ROOM = 0.01, 2e-4
# With no deflator, nothing undoes a market price of credit risk.
_PREMIUM_ROOM = 0.05
# A deterministic shift may make one issuer's intensity negative, by up to this much.
NEGATIVE_INTENSITY = 0.05
_ROUNDING = 1e-5

Prices = Callable[[Array], Array]  # by (state, maturity); NaN where a price is not known


def credit_group(path: str, states: Sequence[str], maturities: Array, shock: Array | None = None) -> Group:
    coordinates = {
        "rating": Coordinate(tuple(states), "1", "rating, or default"),
        "to_rating": Coordinate(tuple(states), "1", "rating at the end of the period"),
        "maturity": Coordinate(maturities, "year", "time left to run"),
    }
    shock = np.zeros((len(states), len(maturities))) if shock is None else shock
    return Group(path, VARIABLES, coordinates, {"initial_shock": (SHOCK, shock)})


def riskless_prices(scenarios: Scenarios, maturities: Array) -> Array:
    """By (scenario, date, maturity). Zero rates are interpolated between the stored ones, and flat beyond."""
    stored = scenarios.layout.maturities
    weights = np.array([np.interp(maturities, stored, row) for row in np.eye(len(stored))]) * maturities
    used = np.flatnonzero(weights.any(axis=1))
    rates = np.log(scenarios.zero_coupon_price[:, :, used]) / stored[used]
    return as_array(np.exp(np.einsum("stm,mn->stn", rates, weights[used])))


def surviving_shares(transitions: Array) -> Array:
    """By (scenario, date, rating at time 0), from matrices over each period."""
    moved, shares = np.eye(transitions.shape[2]), np.empty(transitions.shape[:3])
    for date in range(transitions.shape[1]):
        moved = moved @ transitions[:, date]
        shares[:, date] = 1 - moved[:, :, -1]
    return shares[:, :, :-1]


@dataclass(frozen=True, eq=False)
class Pools:
    """Bonds that were bought in each rating, and have since migrated and defaulted."""

    name: str
    group: Group
    layout: Layout
    risky: Prices  # today's
    riskless: Callable[[Array], Array]
    rounding: float = 0.0  # of the set's rates

    @cached_property
    def _states(self) -> list[str]:
        return [str(state) for state in self.group.coordinates["rating"].labels]

    @cached_property
    def _maturities(self) -> Array:
        return as_array(self.group.coordinates["maturity"].labels)

    @cached_property
    def _columns(self) -> Indices:
        """Of the riskless bonds of the same maturities; negative where one is not stored."""
        return locate(self.layout.maturities, self._maturities)

    @cached_property
    def _today(self) -> tuple[Array, Array]:
        """The risky prices by (date, state, maturity), and the riskless ones by (date, maturity)."""
        ends = self.layout.times[:, None] + self._maturities
        distinct, places = np.unique(ends.round(9), return_inverse=True)
        places = places.reshape(ends.shape)
        return self.risky(distinct)[:, places].transpose(1, 0, 2), self.riskless(distinct)[places]

    def _of(self, scenarios: Scenarios, name: str) -> Array:
        return scenarios.variables[self.group.key(name)][:, : len(self.layout.times)]

    def _bond(self, state: int, column: int) -> str:
        rating = "defaulted" if self._states[state] == DEFAULT else self._states[state]
        return f"the {self._maturities[column]:g}-year {rating} bond"

    def tests(self) -> Iterator[ZeroMeans | Identity]:
        yield self._since_today()
        if self.layout.has_deflator:
            yield from self._over_one_period()
        times = self.layout.times
        yield Identity(
            f"{self.name}: transition matrices",
            "Rows are probabilities, default is final, and nothing has moved at time 0.",
            self._matrix_faults,
            _ROUNDING * len(self._states),
            lambda date, state: f"the row of {self._states[state]} at year {times[date]:g}",
        )
        yield Identity(
            f"{self.name}: prices at time 0",
            "Every scenario starts at today's prices.",
            lambda each: self._of(each, PRICES)[:, 0] - self._today[0][0] * self._of(each, LIQUIDITY)[:, :1, None],
            _ROUNDING + self.rounding * (1 + self._maturities),
            self._bond,
        )

    def _matrix_faults(self, scenarios: Scenarios) -> Array:
        matrices, count = self._of(scenarios, TRANSITIONS), len(self._states)
        least = -NEGATIVE_INTENSITY * np.diff(self.layout.times, prepend=0)[:, None] * (count == 2)
        faults = np.abs(np.einsum("stij->sti", matrices) - 1)
        if not matrices.min() >= 0:
            faults = np.maximum(faults, least - matrices.min(axis=3))
        faults[:, :, -1] = np.maximum(faults[:, :, -1], np.abs(matrices[:, :, -1, -1] - 1))
        faults[:, 0] = np.maximum(faults[:, 0], np.abs(matrices[:, 0] - np.eye(count)).max(axis=2))
        return as_array(faults)

    def _since_today(self) -> ZeroMeans:
        (risky, riskless), times = self._today, self.layout.times
        has_twin = (self._columns >= 0) & np.isfinite(riskless)
        tested = (risky > 0) & (has_twin[:, None] | self.layout.has_deflator)
        slack = (_ROOM + _YEARLY_ROOM * times) * (times > 0) + _PREMIUM_ROOM * times * (not self.layout.has_deflator)
        rounding = (_ROUNDING + self.rounding * (1 + times[:, None, None] + self._maturities)) / np.minimum(risky, 1)

        def gaps(scenarios: Scenarios) -> Array:
            """Each less its riskless twin, which is a martingale too and has most of its noise."""
            matrices, prices = self._of(scenarios, TRANSITIONS), self._of(scenarios, PRICES)
            moved, pools = np.eye(len(self._states)), np.empty(prices.shape)
            for date in range(len(times)):
                moved = moved @ matrices[:, date]
                pools[:, date] = moved @ prices[:, date]
            pools *= self._of(scenarios, LIQUIDITY)[:, :, None, None]
            pools /= risky
            twins = self._twins(scenarios, self._columns) / riskless
            if not self.layout.has_deflator:
                return as_array(np.where(tested, pools / twins[:, :, None] - 1, 0))
            deflator = scenarios.deflator[:, : len(times), None]
            pools *= deflator[..., None]
            pools -= np.where(has_twin, deflator * twins, 1)[:, :, None]
            pools[:, ~tested] = 0
            return pools

        return ZeroMeans(
            f"{self.name}: every rating and maturity",
            f"Bought today and held through migration and default: {tested[1:].sum():,} prices at later dates.",
            gaps,
            np.where(tested, slack[:, None, None] + rounding, np.inf),
            lambda date, state, column: f"{self._bond(state, column)} at year {times[date]:g}",
        )

    def _twins(self, scenarios: Scenarios, columns: Indices) -> Array:
        prices = scenarios.zero_coupon_price[:, : len(self.layout.times)]
        return prices[:, :, columns] if prices.shape[2] else np.ones((*prices.shape[:2], len(columns)))

    def _over_one_period(self) -> Iterator[ZeroMeans]:
        """It needs no curve, and stays sharp at late dates, when today's pools have forgotten their ratings."""
        times, maturities = self.layout.times, self._maturities
        for bought, sold in ((column + 1, column) for column in range(len(maturities) - 1)):
            ends = locate(times, times + maturities[bought] - maturities[sold])
            if len(starts := np.flatnonzero(ends >= 0)):
                yield self._held(starts, ends[starts], bought, sold)
                return

    def _held(self, starts: Indices, ends: Indices, bought: int, sold: int) -> ZeroMeans:
        times, twins = self.layout.times, self._columns[[bought, sold]]
        # The mean over the dates after the first shows a steady error of a few bp.
        pooled = slice(min(1, len(starts) - 1), None)

        def gaps(scenarios: Scenarios) -> Array:
            matrices, prices = self._of(scenarios, TRANSITIONS), self._of(scenarios, PRICES)
            proceeds = prices[..., sold][:, ends]
            for back in range((ends - starts).max()):
                periods = np.flatnonzero(ends - back > starts)
                proceeds[:, periods] = np.einsum(
                    "stij,stj->sti", matrices[:, ends[periods] - back], proceeds[:, periods]
                )
            deflator, basis = scenarios.deflator, self._of(scenarios, LIQUIDITY)
            discount, bonds = deflator[:, ends] / deflator[:, starts], self._twins(scenarios, twins)
            twin = discount * bonds[:, ends, 1] / bonds[:, starts, 0] if twins.min() >= 0 else np.ones_like(discount)
            growth = (discount * basis[:, ends] / basis[:, starts])[:, :, None] * proceeds[:, :, :-1]
            returns = growth / prices[:, :, :-1, bought][:, starts] - twin[:, :, None]
            return np.concatenate([returns, returns[:, pooled].mean(axis=1, keepdims=True)], axis=1)

        def describe(period: int, state: int) -> str:
            if period == len(starts):
                return f"{self._bond(state, bought)}, on average over its later dates"
            return f"{self._bond(state, bought)} held from year {times[starts[period]]:g} to {times[ends[period]]:g}"

        risky, riskless = (prices[0, ..., bought] for prices in self._today)
        spreads = np.abs(np.log(np.fmax(riskless, risky.max()) / risky[:-1])) / self._maturities[bought]
        slack = np.tile(2 * _ROOM + _SPREAD_SHARE * spreads, (len(starts) + 1, 1))
        slack[-1] = _POOLED_ROOM + _SPREAD_SHARE * spreads if twins.min() >= 0 and len(starts) > 1 else np.inf

        return ZeroMeans(
            f"{self.name}: bonds bought later",
            f"Bought at {len(starts)} dates in every rating, and sold as the next shorter bond.",
            gaps,
            slack + 10 * self.rounding,
            describe,
        )

    def matched(self) -> Matched:
        """All ratings share one factor, that of the safest claim, so matching keeps the spreads between them."""
        risky = self._today[0]
        state = -1 if risky[:, -1].min() > 0 else 0

        def deflated(scenarios: Scenarios) -> Array:
            prices, matrices = self._of(scenarios, PRICES), self._of(scenarios, TRANSITIONS)
            pool = prices[:, :, state].copy()
            if state == 0:
                moved = np.eye(len(self._states))[:1]
                for date in range(len(self.layout.times)):
                    moved = moved @ matrices[:, date]
                    pool[:, date] = (moved @ prices[:, date])[:, 0]
            return as_array((scenarios.deflator * self._of(scenarios, LIQUIDITY))[:, :, None] * pool / risky[:, state])

        return Matched(self.group.key(PRICES), "deflator", len(self._maturities), deflated)
