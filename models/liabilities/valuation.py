"""From projections of blocks to a best estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarium.models.liabilities.product import Product, Values
from scenarium.models.numerics import Array, Indices
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.economy import Economy

_TIMED_APART = ("guaranteed_benefits", "discretionary_benefits")
_ROUNDING = 1e-12  # of all benefits


@dataclass(frozen=True, eq=False)
class Valued:
    """Of one block, or of several joined. `flows` and `deflated` are sums over scenarios, by date."""

    liabilities: tuple[str, ...]
    present: dict[str, Array]
    by_scenario: dict[str, Array]
    insurer: Array
    flows: dict[str, Array]
    deflated: dict[str, Array]
    by_row: Array | None

    @property
    def best_estimates(self) -> Array:
        return np.sum([self.present[name] for name in self.liabilities], axis=0)

    @classmethod
    def joined(cls, blocks: Sequence["Valued"]) -> "Valued":
        def merged(field: str, merge: Any) -> dict[str, Array]:
            return {key: merge([getattr(b, field)[key] for b in blocks], axis=0) for key in getattr(blocks[0], field)}

        by_row = [block.by_row for block in blocks if block.by_row is not None]
        return cls(
            blocks[0].liabilities,
            merged("present", np.concatenate),
            merged("by_scenario", np.concatenate),
            np.concatenate([block.insurer for block in blocks]),
            merged("flows", np.sum),
            merged("deflated", np.sum),
            np.sum(by_row, axis=0) if by_row else None,
        )


def on_dates(scenarios: Scenarios, dates: Indices) -> Scenarios:
    """An income yield is over the period that ends then, so it is averaged over the longer periods."""
    chosen = scenarios.at(dates)
    for key in (key for key in scenarios.variables if dates[1] > 1 and key.rpartition("/")[2] == "income_yield"):
        yields = scenarios.variables[key][:, 1 : dates[-1] + 1]
        means = yields.reshape(len(yields), len(dates) - 1, dates[1], yields.shape[2]).mean(axis=2)
        chosen.variables[key] = np.concatenate([means[:, :1], means], axis=1)
    return chosen


def as_seen_by(product: Product, whole: Scenarios) -> Scenarios:
    """On its dates and in its currency, with all that it holds among the assets."""
    return product.view(on_dates(whole, product.dates_in(whole.layout)), product.needs.assets)


def value_block(product: Product, scenarios: Scenarios, in_full: bool = True) -> Valued:
    scenarios = as_seen_by(product, scenarios)
    projection = product.project(scenarios, in_full)
    flows = projection.liabilities | projection.others
    deflated = {name: values * scenarios.deflator for name, values in flows.items()}
    return Valued(
        tuple(projection.liabilities),
        {name: values.sum(axis=1) for name, values in deflated.items()},
        projection.by_scenario,
        (projection.insurer * scenarios.deflator).sum(axis=1),
        {name: values.sum(axis=0) for name, values in flows.items()},
        {name: values.sum(axis=0) for name, values in deflated.items()},
        projection.by_row,
    )


def outgo_by_date(valued: Valued) -> Array:
    """The mean deflated benefits and expenses. A pension's revaluation is part of its benefit, even if negative."""
    paid = [valued.deflated[name] for name in valued.liabilities if name != "premiums"]
    return np.asarray(np.sum(paid, axis=0) / len(valued.insurer))


def noise_in(figure: str, product: Product, valued: Valued) -> Array | None:
    """By scenario, values whose mean has the figure's sampling noise. None for one such as a quantile."""
    kind, _, name = figure.partition(".")
    if kind in ("closed_form", "deterministic_value"):
        return np.zeros_like(valued.insurer)
    if kind in ("best_estimate", "tvog"):
        return valued.best_estimates
    if kind == "present_values":
        return valued.present[name]
    return product.noise_in(figure, Values(valued.present, valued.by_scenario, paired=False))


def _durations_apart(valued: Valued, times: Array) -> dict[str, Any]:
    """None for a flow that is worth nothing."""
    flows = {name: valued.deflated[name] for name in _TIMED_APART if name in valued.liabilities}
    least = _ROUNDING * sum(abs(flow.sum()) for flow in flows.values())
    found = {name: flow @ times / flow.sum() if flow.sum() > least else None for name, flow in flows.items()}
    return {"durations": found} if found else {}


def results(product: Product, valued: Valued, certain: Valued, economy: Economy, paired: bool) -> dict[str, Any]:
    values, times = Values(valued.present, valued.by_scenario, paired), product.needs.grid.times
    best, deterministic, outgo = valued.best_estimates.mean(), certain.best_estimates[0], outgo_by_date(valued)
    return {
        "best_estimate": best,
        "standard_error": values.error(valued.best_estimates),
        "deterministic_value": deterministic,
        "tvog": best - deterministic,
        "duration": outgo @ times / outgo.sum() if outgo.sum() else None,
        **_durations_apart(valued, times),
        "present_values": {name: present.mean() for name, present in valued.present.items()},
        "standard_errors": {name: values.error(present) for name, present in valued.present.items()},
    } | product.figures(values, Values(certain.present, certain.by_scenario, False), economy)
