"""What moving rates add to an option on an asset."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from scenarium.models.numerics import Array, panel_quadrature

_NODES_PER_PIECE = 4
_LONGEST_PIECE = 2.5


class BondLoadings(Protocol):
    """What is asked of a rates model."""

    @property
    def driver_correlation(self) -> Array: ...

    @property
    def volatility_breaks(self) -> Array: ...

    def bond_volatility(self, times: Array, maturity: float) -> Array: ...


@dataclass(frozen=True, eq=False)
class BondExposure:
    """The forward is the asset over the bond of the option's maturity, so it carries that bond's volatility.

    Its covariance with an asset of volatility s(t) is the sum of covariance_weights x s(times).
    """

    variance: float
    times: Array
    covariance_weights: Array


@dataclass(frozen=True, eq=False)
class RatesExposure:
    rates: BondLoadings
    correlation: Array  # of the asset's driver with each of the rates model's
    _known: dict[tuple[float, ...], BondExposure] = field(default_factory=dict, repr=False)

    def until(self, maturity: float, asset_breaks: tuple[float, ...] = ()) -> BondExposure:
        if (key := (maturity, *asset_breaks)) not in self._known:
            breaks = np.r_[self.rates.volatility_breaks, asset_breaks]
            edges = np.union1d(np.arange(0, maturity, _LONGEST_PIECE), [*breaks[breaks < maturity], maturity])
            times, weights = panel_quadrature(edges, _NODES_PER_PIECE)
            volatility = self.rates.bond_volatility(times, maturity)
            variance = np.einsum("t,ti,ij,tj->", weights, volatility, self.rates.driver_correlation, volatility)
            self._known[key] = BondExposure(float(variance), times, weights * (volatility @ self.correlation))
        return self._known[key]
