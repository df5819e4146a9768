"""Policies with a death floor, rolled forward to the valuation date and grouped into model points."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.liabilities.decrements import AGES, Mortality
from scenarium.models.numerics import Array, Indices


@dataclass(frozen=True)
class Bands:
    """Policies in the same band of each are alike."""

    age: float = 2.0
    duration: float = 5.0
    moneyness: float = 0.05  # of the log of premiums over funds
    share: float = 0.25  # of units in the funds, and of each asset in the units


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

    def grouped(self, bands: Bands) -> "Policies":
        """Amounts add up. Age and duration are averaged by premium, as the claims are."""
        units, weight = self.units.sum(axis=1), self.premiums + 1e-9
        funds = units + self.euro_fund + 1e-9
        shares = np.column_stack([units / funds, self.units[:, 1:] / (units[:, None] + 1e-9)])
        keys = [self.sex, self.age / bands.age, self.duration / bands.duration]
        keys += [np.clip(np.log(weight / funds), -3, 3) / bands.moneyness, *(shares.T / bands.share - 1e-9).clip(0)]
        group = np.zeros(len(self), np.int64)
        for key in keys:
            codes = np.unique(np.floor(key), return_inverse=True)[1]
            group = np.unique(group * (codes.max() + 1) + codes, return_inverse=True)[1]

        def total(values: Array) -> Array:
            return np.bincount(group, values).astype(float)

        sex = np.zeros(group.max() + 1, np.intp)
        sex[group] = self.sex
        # Rounded, so that lives of one whole age do not slip into the year before.
        age, duration = ((total(values * weight) / total(weight)).round(9) for values in (self.age, self.duration))
        by_asset = np.column_stack([total(column) for column in self.units.T])
        amounts = {name: total(getattr(self, name)) for name in ("count", "premiums", "euro_fund")}
        return replace(self, age=age, sex=sex, duration=duration, units=by_asset, **amounts)
