"""A kind of risk beyond rates and assets. It declares itself here, and the rest of the product loops over it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scenarium.models.assets.funds import Fund
from scenarium.models.curves import Curve
from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.claims import Claim, Identity, Matched, ZeroMeans
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.scenario_set.streams import Stream
from scenarium.models.scenario_set.variables import Group

Fans = dict[tuple[str, str], Array]  # by "rate" or "index" and a title; each by (scenario, date)


@dataclass(frozen=True, eq=False)
class RiskSetup:
    grid: Grid
    bonds: Bonds  # the stored dates, as steps of the grid, and the stored maturities
    rates_private_count: int
    funds: Mapping[str, Fund] = field(default_factory=dict)  # those whose bonds bear this risk
    fund_requests: Mapping[str, range] = field(default_factory=dict)  # of the rates, for each fund's bonds


@dataclass(frozen=True, eq=False)
class RiskInputs:
    """One block. Normals are by (stream, step, path), and drivers are correlated."""

    drivers: Array
    own: Array  # of the simulator's streams
    rates_drivers: Array
    rates_private: Array
    rates: RatesPaths
    bonds: Sequence[Array] = ()  # the riskless prices that it asked for
    log_likelihood: Array | None = None  # by (date, path), in the real world


class RiskPaths(NamedTuple):
    variables: dict[str, Array]
    ratios: dict[str, list[Array]]  # for each of its funds, what multiplies the riskless prices that the fund asked for
    # What it offers any fund to hold: from the fund's hedge ratio, the growth over cash by (step, path).
    holdings: dict[str, Callable[[float], Array]]


class RiskSimulator(ABC):
    streams: Sequence[Stream] = ()  # independent of every driver
    driver_streams: Sequence[Stream] = ()  # where its drivers have claims of their own on the Sobol dimensions

    @abstractmethod
    def run(self, inputs: RiskInputs) -> dict[str, Array]:
        """Its group's variables, by their names in the group."""

    def run_with_funds(self, inputs: RiskInputs) -> RiskPaths:
        return RiskPaths(self.run(inputs), {}, {})


class Lines(NamedTuple):
    """A chart of rates at 1 to 150 years: the keys of the section that hold them, and their labels."""

    title: str
    labels: Mapping[str, str]


class Table(NamedTuple):
    """For the report, under the key `tables` of a section."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class FitErrors(NamedTuple):
    """A model against its quotes, in bp."""

    name: str
    labels: Sequence[str]
    errors: Array
    limit: float
    on_average: bool = False  # the limit is on the root mean square, and not on each quote


@dataclass(frozen=True, eq=False)
class Level:
    """A stored series that one driver moves. Paths of the model alone show how closely; all are by (path, date)."""

    driver: str
    series: Callable[[Scenarios], Array]
    pilot: Array
    pilot_driver: Array  # summed from time 0


class Risk(ABC):
    @property
    @abstractmethod
    def name(self) -> str:
        """That of its model among the run's."""

    @property
    @abstractmethod
    def drivers(self) -> tuple[str, ...]:
        """In the correlation matrix they follow the assets', and those of earlier risks."""

    @property
    @abstractmethod
    def group(self) -> Group: ...

    @property
    def groups(self) -> tuple[Group, ...]:
        """With any that lie inside its group."""
        return (self.group,)

    @abstractmethod
    def simulator(self, setup: RiskSetup) -> RiskSimulator: ...

    @abstractmethod
    def claims(self, layout: Layout) -> list[Claim]:
        """With `tests` they must involve every variable of the group, or the gate would not notice it spoilt."""

    @abstractmethod
    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        """Its variables, by date first, in the scenario where today's prices come true; none if it has no prices."""

    def bonds(self, stored: Bonds) -> list[Bonds]:
        """The riskless prices that its simulator needs."""
        return []

    def brief(self) -> "Risk":
        """A cheap stand-in, on the same drivers and streams, for a caller that does not read the group."""
        return self

    def brief_but(self, names: Collection[str]) -> "Risk":
        """In full if it is among these models."""
        return self if self.name in names else self.brief()

    def features(self, scenarios: Scenarios) -> Iterable[Array]:
        """By (scenario, date) and not deflated: what a balanced set steadies besides claims. Asked of `brief()`."""
        return ()

    def deflated_features(self, scenarios: Scenarios, nominal: Curve) -> Iterable[tuple[float, int, Array]]:
        """The same where those few would not do: each a weight, a number of dates, and values by (scenario, date)."""
        return ()

    def drifts(self, grid: Grid) -> Array:
        """By (driver, step), in the real world, on top of those that the run's premia name."""
        return np.zeros((len(self.drivers), grid.steps))

    def tests(self, layout: Layout, rounding: float) -> list[ZeroMeans | Identity]:
        """`rounding` is that of the set's rates."""
        return []

    def fit_errors(self) -> list[FitErrors]:
        return []

    def matched(self, layout: Layout, with_bonds: bool) -> list[Matched]:
        """What moment matching rescales besides its claims. Resampling looks at no bonds."""
        return []

    def level(self, grid: Grid, layout: Layout) -> Level | None:
        """For the test of its correlation with assets."""
        return None

    def laws(self, times: Array) -> dict[Series, Law]:
        """What its series are held to in a set with no deflator."""
        return {}

    def fans(self, scenarios: Scenarios) -> Fans:
        return {}

    def section(self, nominal: Curve) -> tuple[dict[str, Any], list[Lines]]:
        """What the report shows under its model's parameters."""
        return {}, []
