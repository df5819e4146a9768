"""The interface of an inflation model. It is built on the nominal rates, and gives the index and the real bonds."""

from abc import ABC, abstractmethod
from typing import ClassVar

from scenarium.models.curves import Curve
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid

INFLATION = "inflation"


class InflationSimulator(ABC):
    private_count: int

    @abstractmethod
    def run(self, drivers: Array, nominal_private: Array, private: Array, rates: RatesPaths) -> dict[str, Array]:
        """The store's variables. `drivers` are the nominal ones, and then the model's own."""


class InflationModel(Model):
    drivers: ClassVar[tuple[str, ...]]
    # With none of its own: those of the rates model that move its real rate and its index.
    rates_drivers: ClassVar[tuple[int, ...]] = ()

    curve: Curve  # the real one

    @abstractmethod
    def simulator(self, grid: Grid, bonds: Bonds, nominal_private: int) -> InflationSimulator: ...

    @property
    def is_drawn_with_rates(self) -> bool:
        """Whether the two are correlated inside a step as well, and not only through their drivers' increments."""
        return False

    @abstractmethod
    def surprises(self, times: Array, end: float) -> Array:
        """By (series, time, driver): how a shock then moves the model's rate, and any index over cash, at `end`."""

    @abstractmethod
    def zero_rate_loading(self, maturity: float) -> float:
        """Of a real zero rate on the real short rate."""
