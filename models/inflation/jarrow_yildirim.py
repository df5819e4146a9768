"""The Jarrow-Yildirim model: a Hull-White real rate and a log-normal price index, on any nominal model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.inflation.model import INFLATION, InflationModel, InflationSimulator
from scenarium.models.inflation.paths import JarrowYildirimSimulator
from scenarium.models.numerics import Array, as_array, decay_integral, panel_quadrature
from scenarium.models.parameters import Parameter
from scenarium.models.quotes.inflation import InflationOptions, YearOnYearSwaps
from scenarium.models.rates.model import Bonds, RatesModel
from scenarium.models.scenario_set.scenarios import Grid

DRIVERS = (f"{INFLATION}.real", f"{INFLATION}.index")
# A rising index volatility is held constant over this many pieces of a year.
_PIECES_PER_YEAR = 48


@dataclass(frozen=True, eq=False)
class JarrowYildirim(InflationModel):
    title = "Jarrow-Yildirim"
    method = (
        "The real short rate is Hull-White on the real curve that the inflation swaps imply. The price index grows "
        "at the nominal rate less the real one, with a volatility that is constant or rises toward a limit. Indexed "
        "bonds are exact martingales on any nominal model. On a Gaussian one, all three are drawn jointly and the "
        "formulas are exact; on another, the formulas freeze its bond volatility."
    )
    parameters = (
        Parameter("mean_reversion", valid=(-0.5, 10), bounds=(-0.1, 3), starts=(0.02, 0.3)),
        Parameter("volatility", valid=(0, 0.2), bounds=(0.0001, 0.1), starts=(0.003, 0.012)),
        Parameter("index_volatility", valid=(0, 0.5), bounds=(0.0001, 0.2), starts=(0.005, 0.02)),
        Parameter("index_mean_reversion", valid=(0, 10), bounds=(0.01, 3), starts=(0.2, 1), default=1.0),
        Parameter("correlation", valid=(-1, 1), bounds=(-1, 1), starts=(-0.3, 0.3), default=0.0),
    )
    switches: ClassVar = {"index_structure": ("constant", "rising")}
    drivers: ClassVar[tuple[str, ...]] = DRIVERS

    curve: Curve  # the real one
    nominal: RatesModel
    with_nominal: Array  # by (real or index driver, nominal driver): their correlations
    mean_reversion: float
    volatility: float
    index_volatility: float
    index_mean_reversion: float = 1.0
    correlation: float = 0.0  # of the real rate with the index
    index_structure: str = "constant"

    def index_volatility_at(self, times: Array) -> Array:
        rising = self.index_structure == "rising"
        return self.index_volatility * (
            decay_integral(self.index_mean_reversion, times) if rising else np.ones_like(times)
        )

    @property
    def driver_correlation(self) -> Array:
        """The nominal drivers, then the real rate's, then the index's."""
        own = as_array([[1, self.correlation], [self.correlation, 1]])
        return np.block([[self.nominal.driver_correlation, self.with_nominal.T], [self.with_nominal, own]])

    def simulator(self, grid: Grid, bonds: Bonds, nominal_private: int) -> InflationSimulator:
        nominal = self.nominal.linear_system
        # A joint system shares the nominal model's private normals, so the two agree inside each step.
        system, shared_count = self._joint_system(nominal, grid), nominal_private if nominal else 0
        return JarrowYildirimSimulator(system, self.curve, self.mean_reversion, grid, bonds, shared_count)

    def _joint_system(self, nominal: LinearSystem | None, grid: Grid) -> LinearSystem:
        """States: x and G, as the simulator defines them, and then those of a Gaussian nominal model."""
        rising = self.index_structure == "rising"
        pieces = np.arange(1, grid.years * _PIECES_PER_YEAR if rising else 1) / _PIECES_PER_YEAR
        breaks = np.union1d(np.round(pieces, 9), nominal.breaks.round(9) if nominal else [])
        edges = np.r_[0.0, breaks, breaks.max(initial=0) + 1 / _PIECES_PER_YEAR]
        middles = (edges[1:] + edges[:-1]) / 2
        own = [np.diag([self.volatility, level]) for level in self.index_volatility_at(middles)]
        drift = np.array([[-self.mean_reversion, 0.0], [-1.0, 0.0]])
        if nominal is None:
            return LinearSystem(drift, np.array(own), breaks, self.driver_correlation[-2:, -2:])
        theirs = nominal.loadings[np.searchsorted(nominal.breaks, middles)]
        loadings = np.roll([block_diag(*pair) for pair in zip(own, theirs, strict=True)], -2, axis=2)
        return LinearSystem(block_diag(drift, nominal.drift), loadings, breaks, self.driver_correlation)

    @property
    def is_drawn_with_rates(self) -> bool:
        return self.nominal.linear_system is not None

    def surprises(self, times: Array, end: float) -> Array:
        real, zeros = self.volatility * np.exp(-self.mean_reversion * (end - times)), np.zeros_like(times)
        index = [-self.volatility * decay_integral(self.mean_reversion, end - times), self.index_volatility_at(times)]
        return np.array([[real, zeros], index]).transpose(0, 2, 1)

    def zero_rate_loading(self, maturity: float) -> float:
        return float(decay_integral(self.mean_reversion, maturity)) / maturity

    def _forward_index(self, maturity: float, start: float = 0.0) -> tuple[Array, Array, Array]:
        """Quadrature times and weights, and the loadings there of the index's forward for this maturity."""
        breaks = self.nominal.volatility_breaks
        edges = np.union1d(np.arange(maturity), [*breaks[breaks < maturity], start, maturity])
        times, weights = panel_quadrature(edges[edges >= start], 6)
        return times, weights, self.forward_loadings(times, maturity)

    def forward_loadings(self, times: Array, maturity: float) -> Array:
        """By (time, driver), of the log of the index's forward."""
        real = -self.volatility * decay_integral(self.mean_reversion, maturity - times)
        return np.column_stack([self.nominal.bond_volatility(times, maturity), real, self.index_volatility_at(times)])

    def index_variance(self, maturity: float, start: float = 0.0) -> float:
        """Of the log of the index at `maturity`, seen from `start`, as its options are priced."""
        _, weights, loadings = self._forward_index(maturity, start)
        return float(np.einsum("t,ti,ij,tj->", weights, loadings, self.driver_correlation, loadings))

    def _convexity(self, start: float) -> float:
        """Of the year from `start`: its real bond is priced under the nominal forward measure, not the real one."""
        if start == 0:
            return 0.0
        times, weights, loadings = self._forward_index(start)
        exposure = (
            self.volatility * np.exp(-self.mean_reversion * (start - times)) * decay_integral(self.mean_reversion, 1)
        )
        return float(weights @ (exposure * (loadings @ self.driver_correlation[-2])))

    def prices(self, quotes: InflationOptions | YearOnYearSwaps) -> Array:
        if isinstance(quotes, YearOnYearSwaps):
            starts, nominal = np.arange(quotes.maturity.max()), self.nominal.curve.discount
            convexity = np.exp([self._convexity(start) for start in starts])
            indexed = nominal(starts) * self.curve.discount(starts + 1) / self.curve.discount(starts) * convexity
            return np.cumsum(indexed - nominal(starts + 1))[quotes.maturity.astype(int) - 1]
        variance = np.empty(len(quotes))
        for maturity in np.unique(quotes.maturity):
            variance[quotes.maturity == maturity] = self.index_variance(maturity)
        return quotes.price_and_vega(np.sqrt(np.maximum(variance, 0) / quotes.maturity))[0]
