"""What a balanced set has the pool's averages of. Arrays are by (date, scenario) unless said otherwise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scenarium.models.balancing.quoted import QuotedPayoffs, evenly
from scenarium.models.balancing.swaps import MATURITIES, SwaptionPayoffs
from scenarium.models.numerics import Array, Indices, as_array, locate
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine

Weighted = Iterator[tuple[float, Array]]  # a weight, and values by (feature, scenario)

_MOST_QUOTES = 120
_OTHER_VALUES, _OTHER_OPTIONS = 100, 36  # features shared by the later assets and the claims of other risks
_DECLARED = 320  # shared by the risks that declare their own
_BOND = {int(maturity): column for column, maturity in enumerate(MATURITIES)}


class Features:
    """They follow from the economy and the terms of its quotes: never from a price, nor from what the user stores."""

    def __init__(self, economy: Economy, grid: Grid, quotes: Sequence[Quotes]) -> None:
        economy = economy.brief
        self._economy, self._horizon = economy, grid.years
        # Deflated and undeflated values share the room.
        self._density = 0.5 if economy.premia and economy.has_deflator else 1.0
        self._quoted = QuotedPayoffs(quotes, grid, int(self._density * _MOST_QUOTES))
        self.times, self.maturities = self._quoted.times, MATURITIES
        self._yearly = locate(self.times, np.arange(grid.years + 1.0))
        self._forward = 1 / economy.rates.curve.discount(np.arange(grid.years + 1.0))[:, None]
        expiry, tenor = (each.ravel() for each in np.meshgrid(self._years(8), [2.0, 10.0, 20.0]))
        zeros = np.zeros(len(expiry))
        straddles = Swaptions(economy.rates.curve, as_array(expiry), as_array(tenor), zeros, zeros, zeros)
        self._straddles = SwaptionPayoffs(straddles, np.arange(len(expiry)), expiry)
        # Strikes with no natural level come from a few scenarios that are the same for every seed.
        engine = Engine(economy, grid, self.times, self.maturities)
        pilot = engine.simulate(engine.noise("sobol", 0), 0, 256)
        with np.errstate(all="ignore"):
            series = self._series(pilot.at(self._yearly))
            self._centres = {name: x.mean(axis=1, keepdims=True) for name, x in series.items()}
            self._spreads = {name: x.std(axis=1, keepdims=True) for name, x in series.items()}
            self._weights = np.concatenate([np.full(len(x), weight) for weight, x in self._all(pilot)])

    def values(self, scenarios: Scenarios) -> Array:
        """By (scenario, feature), of scenarios at `times` and `maturities`."""
        with np.errstate(all="ignore"):  # the choice passes over what is not finite
            return np.concatenate([values for _, values in self._all(scenarios)]).T

    def weights(self, count: int) -> Array:
        return self._weights[:count]

    def _years(self, most: float) -> Indices:
        """About so many, up to the horizon; closer together early on."""
        count = max(int(most * self._density), 1)
        if count >= self._horizon:
            return np.arange(1, self._horizon + 1)
        shares = np.arange(1, count + 1) / count
        return np.rint(shares * count + shares * np.sqrt(shares) * (self._horizon - count)).astype(np.intp)

    def _in_turn(self, each: int, strikes: int) -> list[Indices]:
        """Dates for each strike. They take turns, since an option hedges one of its own date best, at any strike."""
        years = self._years(min(each * strikes, 50))
        stride = -(-len(years) // max(int(each * self._density), 1))
        return [years[turn % stride :: stride] for turn in range(strikes)]

    def _series(self, scenarios: Scenarios) -> dict[str, Array]:
        """Those whose distribution matters, each roughly normal."""
        series = {f"rate {term}": -np.log(scenarios.zero_coupon_price[:, :, _BOND[term]].T) / term for term in (1, 10)}
        series["cash"] = np.log(scenarios.cash_index.T)
        if scenarios.layout.assets:
            series["asset"] = np.log(scenarios.total_return_index[:, :, 0].T)
        if scenarios.layout.has_inflation:
            series["inflation"] = np.diff(np.log(scenarios.cpi.T), axis=0, prepend=0.0)
        return series

    def _all(self, scenarios: Scenarios) -> Weighted:
        series = self._series(scenarios.at(self._yearly))
        deflators = [scenarios.deflator] if self._economy.has_deflator else []
        if self._economy.premia:
            deflators.append(np.ones_like(scenarios.cash_index))
        for deflator in deflators:
            view = replace(scenarios, variables=scenarios.variables | {"deflator": deflator})
            yield from ((0.7, payoffs(view)) for payoffs in self._quoted.payoffs)
            view = view.at(self._yearly)
            yield from self._of_rates(view, series)
            yield from self._of_others(view, series)
            if view.layout.assets:
                yield from self._of_funds(view, series)
        yield from self._distributions(series)

    def _of_rates(self, scenarios: Scenarios, series: dict[str, Array]) -> Weighted:
        deflator, bonds = scenarios.deflator.T, scenarios.zero_coupon_price.T
        yield 2.0, deflator[self._years(50)]
        if self._economy.premia:
            yield 1.0, scenarios.cash_index.T[self._years(10)]
        for maturity, count, weight in ((10, 20, 1.2), (20, 14, 1.0), (30, 9, 0.8), (50, 6, 0.5)):
            years = self._years(count)
            yield weight, deflator[years] * bonds[_BOND[maturity], years]
        yield 0.7, self._straddles(scenarios)
        yield 0.7, self._by_period(deflator * np.maximum(self._centres["rate 1"] - series["rate 1"], 0))
        yield 0.7, self._by_period(deflator * np.maximum(-series["rate 1"], 0))
        yield from ((0.5, floor) for floor in self._long_floors(deflator, series))

    def _long_floors(self, notional: Array, series: dict[str, Array]) -> Iterator[Array]:
        for years, deviations in zip(self._in_turn(17, 3), (-0.7, 0.0, 0.7), strict=True):
            strike = self._centres["rate 10"][years] + deviations * self._spreads["rate 10"][years]
            yield notional[years] * np.maximum(strike - series["rate 10"][years], 0)

    def _of_funds(self, scenarios: Scenarios, series: dict[str, Array]) -> Weighted:
        """Guarantees on the first asset, and on a fund of all assets and bonds."""
        deflator, indices, bonds = scenarios.deflator.T, scenarios.total_return_index.T, scenarios.zero_coupon_price.T
        index, growth = indices[0], _growth(indices[0])
        rolled = np.concatenate([np.ones_like(index[:1]), bonds[_BOND[9], 1:] / bonds[_BOND[10], :-1]])
        others = sum(map(_growth, indices[1:])) / (len(indices) - 1) if len(indices) > 1 else rolled
        mixed = np.cumprod(0.5 * growth + 0.1 * others + 0.3 * rolled + 0.1 * _growth(scenarios.cash_index.T), axis=0)
        yield 2.0, (deflator * index)[self._years(50)]
        yield 0.8, (deflator * mixed)[self._years(17)]
        yield 1.0, self._by_period(deflator * np.maximum(1 - growth, 0))
        for cap in (1.1, 1.25):
            yield 0.8, (deflator * np.sqrt(np.cumprod(np.clip(growth, 1, cap), axis=0)))[self._years(17)]
        yield from ((0.8, floor) for floor in self._long_floors(deflator * mixed, series))
        for fund, shares in ((index, (0.7, 1.0, 1.4)), (mixed, (0.85, 1.0, 1.25))):
            yield from self._guarantees(deflator, np.asarray(fund, float), shares)

    def _guarantees(self, deflator: Array, fund: Array, shares: tuple[float, ...]) -> Weighted:
        forward = self._forward
        strikes = [np.ones_like(forward), np.sqrt(forward), *(share * forward for share in shares)]
        for years, strike in zip(self._in_turn(18, len(strikes)), strikes, strict=True):
            yield 0.8, deflator[years] * np.maximum(strike[years] - fund[years], 0)
        years = self._years(25)
        yield 0.8, deflator[years] * (np.maximum.accumulate(fund)[years] - fund[years])
        # Regular premiums: 1 at the start of each year, guaranteed with no interest, today's forward rates, or between.
        saved = fund[1:] * np.cumsum(1 / fund[:-1], axis=0)
        yield 0.6, (deflator[1:] * saved)[self._years(9) - 1]
        accruals = np.ones_like(forward), np.sqrt(forward), forward
        for years, accrual in zip(self._in_turn(18, 3), accruals, strict=True):
            promised = accrual[1:] * np.cumsum(1 / accrual[:-1], axis=0)
            yield 0.8, deflator[years] * np.maximum(promised[years - 1] - saved[years - 1], 0)

    def _of_others(self, scenarios: Scenarios, series: dict[str, Array]) -> Weighted:
        deflator = scenarios.deflator.T
        claims = [claim for risk in self._economy.risks for claim in risk.claims(scenarios.layout)]
        later = list(deflator * scenarios.total_return_index.T[1:])
        values = later + [claim.value(scenarios).T for claim in claims]
        ladders = [claim.bonds for claim in claims if claim.bonds]
        for value in values:
            yield 0.7, value[self._years(min(_OTHER_VALUES / len(values), 33))]
        for value in later:
            years = self._years(min(_OTHER_OPTIONS / len(later), 9))
            yield 0.5, np.maximum(deflator[years] * self._forward[years] - value[years], 0)
        for ladder in ladders:
            years = self._years(min(_OTHER_OPTIONS / len(ladders), 9))
            yield 0.5, ladder.value(slice(_BOND[10], _BOND[10] + 1), scenarios)[:, years, 0].T
        own = [values.T for risk in self._economy.risks for values in risk.features(scenarios)]
        for value in own:
            yield 0.6, (deflator * value)[self._years(min(_OTHER_OPTIONS / len(own), 12))]
        curve = self._economy.rates.curve
        declared = [each for risk in self._economy.risks for each in risk.deflated_features(scenarios, curve)]
        room = min(_DECLARED / max(sum(count for _, count, _ in declared), 1), 1.0)
        yield from ((weight, values.T[self._years(count * room)]) for weight, count, values in declared)
        if "inflation" in series:
            collared = np.exp(np.cumsum(np.clip(series["inflation"], 0, 0.05), axis=0))
            yield 0.5, (deflator * collared)[self._years(9)]
            yield 0.4, self._by_period(deflator * np.maximum(series["inflation"] - self._centres["inflation"], 0))

    def _distributions(self, series: dict[str, Array]) -> Weighted:
        """Soft steps across each series, which steady its quantiles."""
        years = np.union1d([1], self._years(4 / self._density))
        for name in ("asset", "rate 10", "cash"):
            if name in series:
                scores = (series[name][years] - self._centres[name][years]) / self._spreads[name][years]
                yield 0.5, scores
                yield from ((0.3, np.clip(scores - level, -0.4, 0.4)) for level in (-2.5, -1.6, 0.0, 1.6, 2.5))

    def _by_period(self, yearly: Array) -> Array:
        """Summed over at most ten periods."""
        ends = evenly(np.arange(self._horizon + 1), int(10 * self._density) + 1)
        return np.add.reduceat(yearly, ends[:-1] + 1)


def _growth(index: Array) -> Array:
    """Over the year that ends at each date."""
    return np.concatenate([index[:1], index[1:] / index[:-1]])
