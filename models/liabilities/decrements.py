"""Yearly rates of death and lapse, and the standard formula's shocks on them."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, Indices, Mask, as_array

AGES = 131
MALE, FEMALE = 0, 1


@dataclass(frozen=True)
class LifeShock:
    mortality: float = 1.0
    catastrophe: float = 0.0  # added to its first year's rate of death
    lapse: float = 1.0
    mass_lapse: float = 0.0
    expense: float = 1.0
    expense_inflation: float = 0.0
    start: int = 0  # years before it begins

    @property
    def is_by_policy(self) -> bool:
        """Whether it counts only for the policies whose provisions it raises."""
        return self.expense == 1

    def on_lapses(self, rates: Array) -> Array:
        """A rate falls by 20 points at most."""
        return np.clip(rates * self.lapse, rates - 0.2, 1)

    def from_start(self, usual: Array, shocked: Array) -> Array:
        """Both are by year to come."""
        return np.r_[usual[: self.start], shocked[self.start :]]

    def on_expenses(self, years: int) -> Array:
        """The factor at the end of each year to come."""
        since = np.arange(1, years + 1) - self.start
        return self.from_start(np.ones(years), self.expense * (1 + self.expense_inflation) ** since)


@dataclass(frozen=True, eq=False)
class Mortality:
    """`rates` are by (sex, generation, age), and NaN where the table has none. A period table has one generation."""

    rates: Array
    year: int  # of the valuation
    first_generation: int | None = None
    male_share: float = 0.5

    @classmethod
    def by_age(cls, rates: Array, year: int) -> "Mortality":
        return cls(np.tile(rates, (2, 1, 1)), year)

    @classmethod
    def gompertz(cls, level: float, age: float, growth: float, constant: float, year: int) -> "Mortality":
        return cls.by_age(np.minimum(constant + level * np.exp(growth * (np.arange(AGES) - age)), 1), year)

    def scaled(self, factor: float) -> "Mortality":
        """The age at which the table closes stays the last."""
        return replace(self, rates=np.where(self.rates >= 1, 1, np.minimum(self.rates * factor, 1)))

    def look_up(self, ages: Array, sexes: Indices) -> tuple[Indices, Mask]:
        """Each life's row of the table, and whether it lacks a rate at that age or a later one."""
        whole = ages.astype(np.intp)
        rows = np.zeros_like(whole) if self.first_generation is None else self.year - whole - self.first_generation
        gaps = np.logical_or.accumulate(np.isnan(self.rates)[:, :, ::-1], axis=2)[:, :, ::-1]
        inside = (rows >= 0) & (rows < self.rates.shape[1])
        return rows, ~inside | gaps[sexes, np.where(inside, rows, 0), whole]

    def generations(self, ages: Array, sexes: Indices) -> Indices:
        """Each life's row of the table, or a refusal."""
        rows, faulty = self.look_up(ages, sexes)
        if faulty.any():
            age, sex = int(ages[faulty][0]), ("man", "woman")[sexes[faulty][0]]
            cause = f"The table does not cover a {sex} aged {age} in {self.year}, at that age and every later one."
            raise ModelError(cause, "Complete the table, or set male_share if it has one sex.", "mortality")
        return rows

    def yearly(self, age: float, years: int, male_share: float | None = None) -> Array:
        """For each year to come. The sexes' rates are mixed in a fixed share."""
        share, total = self.male_share if male_share is None else male_share, np.zeros(years)
        for sex, weight in ((MALE, share), (FEMALE, 1 - share)):
            if weight:
                row = self.generations(as_array([age]), np.array([sex]))[0]
                total += weight * self.rates[sex, row, np.minimum(int(age) + np.arange(years), AGES - 1)]
        return total


def per_step(yearly: Array, steps_per_year: int) -> Array:
    return 1 - (1 - yearly) ** (1 / steps_per_year)


def with_catastrophe(yearly: Array, shock: LifeShock) -> Array:
    return np.minimum(yearly + shock.catastrophe * (np.arange(yearly.shape[-1]) == shock.start), 1)
