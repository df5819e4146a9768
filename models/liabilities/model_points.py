"""Policies with a death floor, rolled forward to the valuation date and grouped into model points."""

from dataclasses import dataclass, fields, replace

import numpy as np

from scenarium.models.liabilities.decrements import AGES, Mortality
from scenarium.models.numerics import Array, Indices

_AMOUNTS = ("count", "premiums", "euro_fund")


@dataclass(frozen=True, eq=False)
class Policies:
    """A row a policy or a model point. Amounts are those of the whole row."""

    count: Array
    age: Array
    sex: Indices
    duration: Array
    premiums: Array  # net of withdrawals
    euro_fund: Array
    units: Array  # by (row, asset)

    def __len__(self) -> int:
        return len(self.age)

    @property
    def sum_at_risk(self) -> float:
        return float(np.maximum(self.premiums - (self.euro_fund + self.units.sum(axis=1)), 0).sum())

    def rolled(self, years: float, euro_rate: float, growth: Array, mortality: Mortality, lapses: Array) -> "Policies":
        """`growth` is each asset's since the file's date; `lapses` are yearly rates by (age, duration)."""
        age, duration = np.minimum(self.age + years, AGES - 1), self.duration + years
        deaths = mortality.rates[self.sex, mortality.generations(age, self.sex), age.astype(int)]
        staying = ((1 - deaths) * (1 - lapses[age.astype(int), np.minimum(duration.astype(int), AGES - 1)])) ** years
        euro_fund, units = self.euro_fund * staying * (1 + euro_rate) ** years, self.units * growth * staying[:, None]
        return Policies(self.count * staying, age, self.sex, duration, self.premiums * staying, euro_fund, units)

    def shocked(self, shocks: Array) -> "Policies":
        """After an instant change in each asset's value. The units are at once brought back to the row's own mix."""
        worth = self.units.sum(axis=1)
        change = (self.units * shocks).sum(axis=1) / np.where(worth > 0, worth, 1)
        return replace(self, units=self.units * (1 + change)[:, None])

    def at(self, rows: Indices | slice) -> "Policies":
        return Policies(*(getattr(self, each.name)[rows] for each in fields(self)))

    def scaled(self, factors: Array) -> "Policies":
        """So many times each row: the policies in it stay as they are."""
        amounts = {name: getattr(self, name) * factors for name in _AMOUNTS}
        return replace(self, units=self.units * factors[:, None], **amounts)


@dataclass(frozen=True, eq=False)
class Groups:
    """The rows of each model point, one point after another."""

    rows: Policies
    edges: Indices  # where each point starts, and where the last one ends

    def __len__(self) -> int:
        return len(self.edges) - 1

    def between(self, start: int, stop: int) -> "Groups":
        edges = self.edges[start : stop + 1]
        return Groups(self.rows.at(slice(edges[0], edges[-1])), edges - edges[0])

    def shocked(self, shocks: Array) -> "Groups":
        return replace(self, rows=self.rows.shocked(shocks))

    def total(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1])

    def points(self) -> Policies:
        """Amounts add up. Age and duration are averaged by premium: they describe a point, and do not value it."""
        rows, weight = self.rows, self.rows.premiums + 1e-9
        # Rounded, so that lives of one whole age do not slip into the year before.
        age, duration = (
            (self.total(each * weight) / self.total(weight)).round(9) for each in (rows.age, rows.duration)
        )
        amounts = {name: self.total(getattr(rows, name)) for name in (*_AMOUNTS, "units")}
        return Policies(age=age, sex=rows.sex[self.edges[:-1]], duration=duration, **amounts)
