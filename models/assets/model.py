"""The interface of an asset model. It describes the return over cash, so it runs on any rates model."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Switches, Values, scalar
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.rates.model import RatesPaths
from scenarium.models.simulation.scenarios import Grid


class AssetModel(Model):
    # Brownian motions of the model's own, independent of every driver.
    own_drivers: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def build(cls, values: Values, switches: Switches) -> Self:
        return cls(**{name: scalar(value) for name, value in values.items()})

    @abstractmethod
    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array: ...

    @abstractmethod
    def log_excess_return(self, grid: Grid, shocks: Sequence[Array], rates: RatesPaths) -> Array:
        """ln(total return index / cash index) by (date, path); its exponential is a martingale.

        `shocks` are standard normals by (step, path): the asset's driver, then the model's own.
        """

    @abstractmethod
    def driver_share(self, start: float, end: float) -> float:
        """The correlation between the log return over cash in a period and the asset's driver."""
