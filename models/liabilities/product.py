"""The interface of a product: what it needs of a scenario set, and its cash flows on one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from scenarium.models.currency.names import section_of
from scenarium.models.errors import ModelError, format_terms
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.numerics import Array, Indices, locate
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.simulation.economy import Economy


@dataclass(frozen=True)
class Needs:
    grid: Grid
    assets: tuple[str, ...] = ()
    maturities: tuple[float, ...] = ()
    inflation: bool = False
    credit: tuple[str, ...] = ()  # the models whose stored variables it reads, as the run names them

    def dates_in(self, layout: Layout, code: str | None = None) -> Indices:
        """In its own economy's layout. Or a refusal, with what to change in the run."""
        if not layout.has_deflator:
            raise ModelError(
                "The run has no deflator, so it cannot value.",
                "Use a model with one. In a capital study, give this as --outer-config.",
            )
        if self.inflation and not layout.has_inflation:
            section, where = (f"{section_of(code)}.inflation", f" in {code}") if code else ("inflation", "")
            raise ModelError(f"The run has no inflation{where}.", f"Add [{section}] with a model to the run.")
        if self.grid.years > layout.times[-1]:
            cause = f"The product runs for {self.grid.years} years, and the scenarios for {layout.times[-1]:g}."
            raise ModelError(cause, f"Run with simulation.years = {self.grid.years}, or shorten the term.")
        dates, count = locate(layout.times, self.grid.times), self.grid.steps_per_year
        if dates.min() < 0:
            remedy = f"Run with simulation.outputs_per_year = {count}."
            raise ModelError(f"The product needs {count} dates a year, which the run does not store.", remedy)
        wanted = np.array(self.maturities, float)
        if len(absent := wanted[locate(layout.maturities, wanted) < 0]):
            raise ModelError(
                f"The run has no bonds of {format_terms(absent)} years.", "Add them to simulation.maturities."
            )
        return dates


@dataclass(frozen=True, eq=False)
class Projection:
    """Flows are by (scenario, date), on the product's dates, and not deflated."""

    liabilities: dict[str, Array]  # they add up to the best estimate
    insurer: Array  # what the insurer gains, with the assets that belong to the contracts
    others: dict[str, Array] = field(default_factory=dict)
    by_scenario: dict[str, Array] = field(default_factory=dict)  # whatever else the product's figures need
    states: tuple[Array, ...] = ()  # what a contract remembers of its path, for regressions
    by_row: Array | None = None  # with several policies: what each costs the insurer, summed over the scenarios


@dataclass(frozen=True, eq=False)
class Values:
    """Of all scenarios: each flow's present value, and the projection's `by_scenario`."""

    present: dict[str, Array]
    by_scenario: dict[str, Array]
    paired: bool

    def error(self, values: Array) -> float:
        return standard_error(values, self.paired)


def standard_error(values: Array, paired: bool) -> float:
    """Of the mean. An antithetic pair counts once."""
    draws = (values[0::2] + values[1::2]) / 2 if paired and len(values) > 1 else values
    return float(draws.std(ddof=1) / np.sqrt(len(draws))) if len(draws) > 1 else 0.0


def quantiles(values: Array, levels: tuple[float, ...]) -> dict[str, float]:
    return {f"{level:.1%}": float(np.quantile(values, level)) for level in levels}


@dataclass(frozen=True, eq=False)
class Product(ABC):
    title: ClassVar[str]
    method: ClassVar[str]
    headline: ClassVar[str] = "best_estimate"  # the figure that a sensitivity study ranks by

    denomination: Denomination = field(default=Denomination(), kw_only=True)

    @property
    @abstractmethod
    def needs(self) -> Needs: ...

    @property
    def has_index_option(self) -> bool:
        """Whether its value depends on the price index's volatility."""
        return False

    def dates_in(self, whole: Layout) -> Indices:
        """Or a refusal, with what to change in the run."""
        return self.needs.dates_in(self.denomination.layout(whole, self.needs.assets), self.denomination.code)

    def view(self, whole: Scenarios, holdings: Iterable[str]) -> Scenarios:
        """What `project` takes, from a whole set on its dates."""
        return self.denomination.scenarios(whole, holdings)

    def rough(self) -> "Product":
        """A stand-in for a rough size, which reads no credit and no foreign bond prices."""
        return self

    @abstractmethod
    def project(self, scenarios: Scenarios, in_full: bool = True) -> Projection:
        """`scenarios` hold its dates only, in its currency. Unless `in_full`, costly extras are left out."""

    def figures(self, values: Values, certain: Values, economy: Economy) -> dict[str, Any]:
        """Its own results, from all scenarios and from the certainty-equivalent one."""
        return {}

    def scenario_figures(self, values: Values) -> dict[str, Array]:
        """Those of its figures that get a sampling error, by scenario: each figure is the mean."""
        return {}

    def noise_in(self, figure: str, values: Values) -> Array | None:
        """By scenario, values whose mean has the noise of one of its figures, to first order. None if unknown."""
        return self.scenario_figures(values).get(figure)


def shocked(shares: Mapping[str, float], shocks: Mapping[str, float]) -> float:
    return 1 + sum(share * shocks.get(name, 0.0) for name, share in shares.items())
