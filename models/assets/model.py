"""The interface of an asset model. It describes the return over cash, so it runs on any rates model."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.laws import Law
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Switches, Values
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.response import Shocks
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, eq=False)
class AssetSetup:
    """What an asset model is built from, besides its parameters."""

    switches: Switches
    options: EquityOptions | None
    # The implied volatilities that scenarios of a trial model give those options, with the rates switched on.
    simulate: Callable[["AssetModel"], Array]
    simulate_fixed_rates: Callable[["AssetModel"], Array]


@dataclass(frozen=True, eq=False)
class AssetInputs:
    """One block's inputs. Shocks are standard normals by (step, path)."""

    grid: Grid
    shocks: Sequence[Array]  # the asset's driver, then the model's own
    private: Array  # by (stream, step, path)
    scale: Array  # multiplies the diffusion's volatility at each step
    # By (date, path): the cash index over its value on today's curve, in logs.
    log_cash_surprise: Callable[[], Array]
    log_cash: Callable[[], Array]


class AssetModel(Model):
    # Brownian motions of the model's own, independent of every driver.
    own_drivers: ClassVar[tuple[str, ...]] = ()
    # Whether `prices` can price any option, or only those that the model was built from.
    has_formula: ClassVar[bool] = True
    # Whether its return moves one for one with that of cash.
    earns_cash: ClassVar[bool] = True
    has_random_volatility: ClassVar[bool] = False

    @classmethod
    def build(cls, values: Values, setup: AssetSetup) -> Self:
        fields: dict[str, Any] = {**values, **setup.switches}
        return cls(**fields)

    @classmethod
    def calibrated_lengths(cls, setup: AssetSetup) -> Mapping[str, int]:
        return {}

    @classmethod
    def usable(cls, options: EquityOptions, switches: Switches) -> EquityOptions:
        """The quotes, with no weight on those that this model is not meant to fit."""
        return options

    def following(self, options: EquityOptions, shifts: Array) -> Self:
        """For a model without a formula: itself, had the volatilities that it was built from been this much higher."""
        raise NotImplementedError

    def private_count(self, grid: Grid) -> int:
        return 0

    def income_scale(self, inputs: AssetInputs) -> Array | None:
        """By (date, path), what multiplies the income yield, where that is random."""
        return None

    def income_scale_law(self, times: Array) -> Law | None:
        return None

    def variance_law(self, grid: Grid, scale: Array) -> Law | None:
        """By step, the risk-neutral variance a year of the return over cash, where it is known."""
        return None

    @property
    def follows_formulas(self) -> bool:
        """Whether, on monthly steps, scenarios show `driver_response` and `driver_share`."""
        return self.has_formula

    def driver_response(self, shocks: Shocks) -> Array:
        """By (date, time): the mean loading on the asset's driver of its log index, over cash if it earns that."""
        middles = (shocks.times // shocks.grid.step + 0.5) * shocks.grid.step
        return np.tile(self.mean_volatility(middles), (len(shocks.dates), 1))

    def cautions(self) -> list[str]:
        """What the model had to change or bound, for the report."""
        return []

    @abstractmethod
    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array: ...

    @abstractmethod
    def log_excess_return(self, inputs: AssetInputs) -> Array:
        """ln(total return index / cash index) by (date, path); with a deflator, its exponential is a martingale."""

    @abstractmethod
    def mean_volatility(self, times: Array) -> Array:
        """What a drift in the asset's driver is multiplied by, on average."""

    @abstractmethod
    def driver_share(self, start: float, end: float) -> float:
        """The correlation between the log return over cash in a period and the asset's driver."""
