"""The death floor on model points."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from scenarium.models.liabilities.death_floor import DeathFloor, Market
from scenarium.models.liabilities.exposures import columns, fill_exposures, project_exposures
from scenarium.models.liabilities.grouping_error import Sample
from scenarium.models.liabilities.model_points import Groups
from scenarium.models.liabilities.product import Projection, Values
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.noise import spans

_MOST_BYTES_KEPT, _POINTS_AT_ONCE = 512 << 20, 4096


@dataclass(frozen=True, eq=False)
class GroupedDeathFloor(DeathFloor):
    """Its `policies` are the model points."""

    method = DeathFloor.method + (
        " Rows are grouped into model points, within which each keeps its own deaths, lapses and end of cover. The "
        "grouping error is the grouped value less the ungrouped one, estimated from a sample of rows valued both ways."
    )

    exposures: Array | Groups  # or, if they are too large to keep, the rows that each block sums them from
    sample: Sample
    sum_at_risk: float  # of the rows: in a point, one row's surplus would offset another's shortfall

    @classmethod
    def of(cls, floor: DeathFloor, groups: Groups, sample: Sample) -> "GroupedDeathFloor":
        """`floor` holds the points of `groups`."""
        floor.mortality.generations(groups.rows.age, groups.rows.sex)
        fits = 4 * len(groups) * floor.grid.steps * columns(floor.treaty) <= _MOST_BYTES_KEPT
        terms = {each.name: getattr(floor, each.name) for each in fields(floor)}
        exposures = _exposures(floor, groups) if fits else groups
        return cls(**terms, exposures=exposures, sample=sample, sum_at_risk=groups.rows.sum_at_risk)

    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        market, kept, by_point = self.market(scenarios), self.exposures, np.empty(len(self.policies))
        flows = np.zeros((3, self.grid.steps + 1, len(scenarios)))
        for start, stop in spans(len(self.policies), _POINTS_AT_ONCE):
            part = _exposures(self, kept.between(start, stop)) if isinstance(kept, Groups) else kept[start:stop]
            more, by_point[start:stop] = project_exposures(market, part, self.policies.units[start:stop], self.treaty)
            flows += more
        # One row for the whole block: one a scenario would outgrow the scenarios themselves.
        extras = {"grouping_errors": self._errors(market)[None]} if in_full else {}
        return replace(self.as_projection(flows, by_point), by_scenario=extras)

    def _errors(self, market: Market) -> Array:
        """Of each sampled point, summed over the scenarios."""
        groups = self.sample.groups
        exposures, units = _exposures(self, groups), groups.total(groups.rows.units)
        grouped = project_exposures(market, exposures, units, self.treaty)[1]
        return grouped - groups.total(self.row_by_row(groups.rows, market)[1])

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        figures = super().figures(values, certain, economy) | {"sum_at_risk": self.sum_at_risk}
        best = np.sum(list(values.present.values()), axis=0)
        if (errors := values.by_scenario.get("grouping_errors")) is not None:
            figures["grouping_error"] = self.sample.draw.estimate(errors.sum(axis=0) / len(best), best.mean())
        return figures


def _exposures(floor: DeathFloor, groups: Groups) -> Array:
    # Single precision halves the memory, and its rounding is far below the error of grouping.
    exposures: Array = np.empty((len(groups), floor.grid.steps, columns(floor.treaty)), np.float32)
    fill_exposures(exposures, groups.edges, *floor.terms(groups.rows))
    return exposures
