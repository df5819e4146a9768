"""The part of a stored set that an export holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from scenarium.data_contracts.cells import CellError, parse_term
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.models.credit.claims import PRICES
from scenarium.models.currency import views
from scenarium.models.currency.names import path_of
from scenarium.models.errors import format_terms
from scenarium.models.numerics import SAME_TIME, Array, Indices, as_array, locate
from scenarium.models.scenario_set.scenarios import Layout, Scenarios, chain
from scenarium.tasks.exchange.credit_series import SPREAD, spreads_of
from scenarium.tasks.exchange.series import (
    AT_THE_ROOT,
    BY_ASSET,
    BY_MATURITY,
    RATE_GROUP,
    RATES,
    Block,
    Series,
    Stream,
    number,
    split_economy,
)

Choice = str | Sequence[float] | None
_VALUES_PER_BLOCK = 500_000


def chosen(stored: Array, choice: Choice, flag: str) -> Indices:
    """Positions. Text is a list such as `1,5,10-20`; `0-50:5` takes every fifth unit of the range."""
    if choice is None:
        return np.arange(len(stored))
    parts = re.split(r"[,;]", choice) if isinstance(choice, str) else [repr(float(value)) for value in choice]
    positions = [_part(stored, part.strip(), flag) for part in parts if part.strip()]
    if not positions:
        raise InputError.at("", flag, "Nothing is chosen.", "Leave the flag out to take everything.")
    return np.unique(np.concatenate(positions))


def _part(stored: Array, part: str, flag: str) -> Indices:
    try:
        first, *rest = map(parse_term, re.split(r"-|\.\.|:", part, maxsplit=2))
    except CellError:
        raise InputError.at("", flag, f"{part!r} is not understood.", "Write, say, 1,5,10-20 or 0-50:5.") from None
    last, step = [*rest, 0][:2] if rest else (first, 0)
    if last < first or (step and (last - first) / step > len(stored)):
        raise InputError.at(
            "", flag, f"{part!r} is not a range of stored values.", "Put the lowest first, and check the step."
        )
    wanted = np.arange(first, last + SAME_TIME, step) if step else as_array([first, last])
    found = locate(stored, wanted)
    if found.min() < 0:
        remedy = f"The run holds {format_terms(stored, 4)} up to {stored[-1]:.10g}."
        raise InputError.at("", flag, f"{number(wanted[found < 0][0])} is not stored.", remedy)
    return found if step else np.arange(found[0], found[1] + 1)


@dataclass(frozen=True, eq=False)
class Selection:
    source: PublishedSet
    rows: Indices
    dates: Indices
    maturities: Array  # one that is not stored is interpolated
    zero_rates: bool
    code: str = ""  # of the foreign economy that stands at the root, in place of the home one
    others: tuple[str, ...] = ()  # the foreign economies that go with the home one

    @cached_property
    def layout(self) -> Layout:
        """Of the economy at the root, alone."""
        whole = self.source.store.layout
        if not self.code:
            return replace(whole, groups=tuple(group for group in whole.groups if not split_economy(group.path)[0]))
        own = views.layout_in(whole, self.code)
        return replace(own, groups=(*own.groups, RATE_GROUP))

    def _own(self, whole: Scenarios) -> Scenarios:
        inside = f"{path_of(self.code)}/" if self.code else ""
        return Scenarios(self.layout, {key: whole.variables[inside + key] for key in self.layout.variables})

    @property
    def times(self) -> Array:
        return self.layout.times[self.dates]

    @cached_property
    def series(self) -> list[Series]:
        layout, series = self.layout, list[Series]()
        rates = [rate for rate, price in RATES.items() if self.zero_rates and price in layout.variables]
        for name in sorted(
            [*layout.variables, *rates], key=lambda name: (name not in (*AT_THE_ROOT, *RATES), name in BY_MATURITY)
        ):
            if name in BY_ASSET:
                series += [Series(name, asset) for asset in layout.assets]
            elif name in BY_MATURITY:
                series += [Series(name, maturity=maturity) for maturity in self.maturities.tolist()]
            else:
                texts = ([x if isinstance(x, str) else number(x) for x in labels] for labels in layout.labels(name))
                series += [Series(name, labels=labels) for labels in product(*texts)]
        for group in (group for group in layout.groups if self.zero_rates and PRICES in group.variables):
            ratings, terms = layout.labels(group.key(PRICES))
            labels = product(
                map(str, ratings[:-1]), map(number, as_array(terms)[self._with_spreads(group.key(PRICES))])
            )
            series += [Series(group.key(SPREAD), labels=each) for each in labels]
        return series

    def _with_spreads(self, prices: str) -> Indices:
        """A spread needs the riskless bond of its maturity to be stored, and to be in the export."""
        layout = self.layout
        terms = as_array(layout.labels(prices)[1])
        return np.flatnonzero((locate(layout.maturities, terms) >= 0) & (locate(self.maturities, terms) >= 0))

    def _spreads(self, scenarios: Scenarios, prices: str, rows: Indices) -> Array:
        columns, part = self._with_spreads(prices), np.ix_(rows, self.dates)
        terms = as_array(scenarios.layout.labels(prices)[1])[columns]
        riskless = scenarios.zero_coupon_price[part][:, :, None, locate(scenarios.layout.maturities, terms)]
        spreads = spreads_of(scenarios.variables[prices][part][:, :, :-1, columns], riskless, terms)
        return spreads.reshape(len(rows), len(self.dates), -1)

    def stream(self) -> Stream:
        abroad = [replace(self, code=code, others=()) for code in self.others]
        series = [*self.series, *(each.within(part.code) for part in abroad for each in part.series)]
        groups = (self.source.store.layout if abroad else self.layout).groups
        return Stream(self.times, series, lambda: self._blocks([self, *abroad], len(series)), groups=groups)

    def _blocks(self, economies: Sequence["Selection"], width: int) -> Iterator[Block]:
        store, size = self.source.store, max(_VALUES_PER_BLOCK // (len(self.dates) * width), 1)
        for chunk in np.unique(self.rows // store.rows).tolist():
            scenarios, (start, stop) = store.read(chunk, self.source.hashes), store.span(chunk)
            rows = self.rows[np.searchsorted(self.rows, start) : np.searchsorted(self.rows, stop)]
            for first in range(0, len(rows), size):
                part = rows[first : first + size]
                values = [
                    each._values(each._own(scenarios), name, part - start)
                    for each in economies
                    for name in dict.fromkeys(series.variable for series in each.series)
                ]
                yield Block(as_array(part + 1), np.concatenate(values, axis=2))
            del scenarios

    def _values(self, scenarios: Scenarios, name: str, rows: Indices) -> Array:
        stored = RATES.get(name, name)
        if stored not in scenarios.variables:
            return self._spreads(scenarios, name.removesuffix(SPREAD) + PRICES, rows)
        values = scenarios.variables[stored][rows]
        if scenarios.layout.variables[stored].chained:
            values = chain(values, self.dates)
        else:
            values = self._over_chosen_periods(values) if name == "income_yield" else values[:, self.dates]
        if name in BY_MATURITY:
            values = self._at_maturities(values)
        return (
            np.expm1(-np.log(values) / self.maturities)
            if name in RATES
            else values.reshape(len(rows), len(self.dates), -1)
        )

    def _over_chosen_periods(self, yields: Array) -> Array:
        """A yield is over the period that ends then, so dates that are left out change it."""
        if len(self.dates) < 2 or np.all(np.diff(self.dates) == 1):
            return yields[:, self.dates]
        earned = np.cumsum(yields * np.diff(self.layout.times, prepend=0)[:, None], axis=1)[:, self.dates]
        means = np.diff(earned, axis=1) / np.diff(self.times)[:, None]
        return np.concatenate([means[:, :1] if self.dates[0] == 0 else yields[:, self.dates[:1]], means], axis=1)

    def _at_maturities(self, prices: Array) -> Array:
        stored = self.layout.maturities
        found = locate(stored, self.maturities)
        if found.min() >= 0:
            return prices[:, :, found]
        weights = np.array([np.interp(self.maturities, np.r_[0, stored], row) for row in np.eye(len(stored) + 1)[1:]])
        return np.where(found >= 0, prices[:, :, found], np.exp(np.einsum("stm,mn->stn", np.log(prices), weights)))
