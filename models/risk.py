"""A kind of risk beyond rates and assets. It declares itself here, and the rest of the product loops over it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from scenarium.models.curves import Curve
from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.claims import Claim
from scenarium.models.scenario_set.scenarios import Grid, Layout, Scenarios
from scenarium.models.scenario_set.streams import Stream
from scenarium.models.scenario_set.variables import Group

Fans = dict[tuple[str, str], Array]  # by "rate" or "index" and a title; each by (scenario, date)


@dataclass(frozen=True, eq=False)
class RiskSetup:
    grid: Grid
    bonds: Bonds  # the stored dates, as steps of the grid, and the stored maturities
    rates_private_count: int


@dataclass(frozen=True, eq=False)
class RiskInputs:
    """One block. Normals are by (stream, step, path), and drivers are correlated."""

    drivers: Array
    own: Array  # of the simulator's streams
    rates_drivers: Array
    rates_private: Array
    rates: RatesPaths


class RiskSimulator(ABC):
    streams: Sequence[Stream] = ()  # independent of every driver

    @abstractmethod
    def run(self, inputs: RiskInputs) -> dict[str, Array]:
        """Its group's variables, by their names in the group."""


class Lines(NamedTuple):
    """A chart of rates at 1 to 150 years: the keys of the section that hold them, and their labels."""

    title: str
    labels: Mapping[str, str]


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

    @abstractmethod
    def simulator(self, setup: RiskSetup) -> RiskSimulator: ...

    @abstractmethod
    def claims(self, layout: Layout) -> list[Claim]:
        """Between them they must involve every variable of the group, or the gate would not notice it spoilt."""

    @abstractmethod
    def certain(self, layout: Layout, nominal: Curve) -> dict[str, Array]:
        """Its variables, by date first, in the scenario where today's prices come true; none if it has no prices."""

    def laws(self, times: Array) -> dict[Series, Law]:
        """What its series are held to in a set with no deflator."""
        return {}

    def fans(self, scenarios: Scenarios) -> Fans:
        return {}

    def section(self, nominal: Curve) -> tuple[dict[str, Any], list[Lines]]:
        """What the report shows under its model's parameters."""
        return {}, []
