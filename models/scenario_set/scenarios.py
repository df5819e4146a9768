"""The time grid, and scenarios held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.numerics import Array, Indices
from scenarium.models.scenario_set.variables import CORE, Coordinate, Group, Labels, Variable


@dataclass(frozen=True)
class Grid:
    years: int
    steps_per_year: int

    @property
    def steps(self) -> int:
        return self.years * self.steps_per_year

    @property
    def step(self) -> float:
        return 1 / self.steps_per_year

    @property
    def times(self) -> Array:
        return np.arange(self.steps + 1) / self.steps_per_year

    @property
    def middles(self) -> Array:
        return self.times[1:] - self.step / 2


@dataclass(frozen=True, eq=False)
class Layout:
    """The dates, bond maturities and assets that a scenario set holds."""

    times: Array
    maturities: Array
    assets: tuple[str, ...]
    groups: tuple[Group, ...] = ()  # of its kinds of risk
    absent: frozenset[str] = frozenset()  # variables that most sets have, and this one lacks

    @property
    def has_deflator(self) -> bool:
        return "deflator" not in self.absent

    @property
    def has_inflation(self) -> bool:
        return "cpi" in self.variables

    @property
    def variables(self) -> dict[str, Variable]:
        declared = {group.key(name): each for group in (CORE, *self.groups) for name, each in group.variables.items()}
        return {key: variable for key, variable in declared.items() if key not in self.absent}

    def coordinates(self, path: str = "") -> dict[str, Coordinate]:
        """Those that the variables of one group may use."""
        found = {
            "maturity": Coordinate(self.maturities, "year", "time left to run"),
            "asset": Coordinate(self.assets, "1", "asset name"),
        }
        return found | {name: own for g in self.groups if g.path == path for name, own in g.coordinates.items()}

    def labels(self, key: str) -> list[Labels]:
        """Of each of a variable's dimensions after scenario and time."""
        coordinates = self.coordinates(key.rpartition("/")[0])
        return [coordinates[dimension].labels for dimension in self.variables[key].dimensions]


def chain(matrices: Array, dates: Indices) -> Array:
    """Matrices by (scenario, date), over the periods between these dates; the first is over that since time 0."""
    joined = matrices[:, dates]
    for column, (start, end) in enumerate(zip([0, *dates[:-1]], dates, strict=True)):
        for date in range(end - 1, start, -1):
            joined[:, column] = np.einsum("sij,sjk->sik", matrices[:, date], joined[:, column])
    return joined


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Consecutive scenarios. Each variable is by scenario, then time, then any dimensions of its own."""

    layout: Layout
    variables: dict[str, Array]

    @classmethod
    def join(cls, parts: Sequence["Scenarios"]) -> "Scenarios":
        if len(parts) == 1:
            return parts[0]
        # In C order, as the store wants them, whatever the order of the parts.
        count = sum(map(len, parts))
        joined = {name: np.empty((count, *values.shape[1:])) for name, values in parts[0].variables.items()}
        for name, values in joined.items():
            np.concatenate([part.variables[name] for part in parts], out=values)
        return cls(parts[0].layout, joined)

    def __len__(self) -> int:
        return len(self.total_return_index)

    def rows(self, start: int, stop: int) -> "Scenarios":
        return Scenarios(self.layout, {name: values[start:stop] for name, values in self.variables.items()})

    def until(self, layout: Layout) -> "Scenarios":
        """On its first dates only."""
        return Scenarios(layout, {name: values[:, : len(layout.times)] for name, values in self.variables.items()})

    def at(self, dates: Indices) -> "Scenarios":
        if len(dates) == len(self.layout.times):
            return self
        layout = replace(self.layout, times=self.layout.times[dates])
        chained = {name for name, variable in layout.variables.items() if variable.chained}
        return Scenarios(
            layout, {name: chain(x, dates) if name in chained else x[:, dates] for name, x in self.variables.items()}
        )

    @property
    def deflator(self) -> Array:
        return self.variables["deflator"]

    @property
    def zero_coupon_price(self) -> Array:
        return self.variables["zero_coupon_price"]

    @property
    def short_rate(self) -> Array:
        return self.variables["short_rate"]

    @property
    def cash_index(self) -> Array:
        return self.variables["cash_index"]

    @property
    def total_return_index(self) -> Array:
        return self.variables["total_return_index"]

    @property
    def cpi(self) -> Array:
        return self.variables["cpi"]

    @property
    def real_zero_coupon_price(self) -> Array:
        return self.variables["real_zero_coupon_price"]
