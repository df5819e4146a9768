"""The insurer's expenses. Those of a step are paid at its end, for the policies in force at its start."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios


@dataclass(frozen=True)
class RunningCosts:
    """Both are for a year."""

    on_reserves: float = 0.0
    per_policy: float = 0.0  # in today's money
    shock: LifeShock = LifeShock()  # noqa: RUF009

    def __bool__(self) -> bool:
        return bool(self.on_reserves or self.per_policy)

    def by_step(self, grid: Grid) -> Array:
        """The share of reserves and the amount for a policy, by (kind, step)."""
        factors = self.shock.on_expenses(grid.years).repeat(grid.steps_per_year)
        return np.outer([self.on_reserves, self.per_policy], factors * grid.step)

    def prices(self, scenarios: Scenarios) -> Array:
        """By (date, path). A run needs no inflation unless an amount follows it."""
        return np.ascontiguousarray(scenarios.cpi.T) if self.per_policy else np.ones(scenarios.deflator.shape[::-1])
