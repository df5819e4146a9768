"""The shifted log-normal LIBOR market model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Parameter, Value, scalar
from scenarium.models.piecewise import decayed_variance
from scenarium.models.quotes.formulas import black
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.forward_paths import ForwardSimulator, forward_count
from scenarium.models.rates.forward_steps import ForwardDynamics
from scenarium.models.rates.model import Bonds, RatesSetup
from scenarium.models.rates.scaled import SCALE, ScaledModel
from scenarium.models.rates.swap_exposure import swap_exposure, year_shares
from scenarium.models.rates.volatility_surface import SURFACE, TERMS, VolatilitySurface
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid

# Forwards further from their reset than this all move together.
_CORRELATED_YEARS = np.arange(41.0)
# At this variance of log volatility no correlation is left, and a larger one would only overflow.
_EXPLODED = 40.0

STEP_METHOD = (
    "Under the spot measure, on steps of at most a month, every deflated bond is an exact martingale, between reset "
    "dates too. No rate is capped. Where volatility has exploded, a step's standard deviation is held to 25 % of the "
    "forward plus the shift, and to 40 % of a bond."
)
CURVE_SHAPE = (
    Parameter("short_volatility", valid=(0, 0.2), bounds=(0.0001, 0.05), starts=(0.004, 0.014)),
    Parameter("hump", valid=(-0.2, 0.2), bounds=(-0.002, 0.03), starts=(0, 0.002)),
    Parameter("decay", valid=(0, 10), bounds=(0.01, 3), starts=(0.05, 0.4)),
    Parameter("long_volatility", valid=(0, 0.2), bounds=(0.0001, 0.05), starts=(0.003, 0.009)),
    Parameter("correlation_decay", valid=(0, 10), bounds=(0.001, 0.5), starts=(0.01, 0.1)),
    Parameter("long_run_correlation", valid=(0, 1), bounds=(0, 0.95), starts=(0.1, 0.5), default=0.0),
    SCALE,
    SURFACE,
)


@lru_cache(maxsize=16)
def _factor_directions(decay: float, floor: float, factors: int) -> Array:
    """By (years to reset, factor): the leading components of floor + (1 - floor) exp(-decay x distance)."""
    correlation = floor + (1 - floor) * np.exp(-decay * np.abs(np.subtract.outer(_CORRELATED_YEARS, _CORRELATED_YEARS)))
    values, vectors = (part[..., : -factors - 1 : -1] for part in np.linalg.eigh(correlation))
    return as_array(vectors * np.where(vectors[0] < 0, -1, 1) * np.sqrt(np.where(values > 1e-12, values, 0)))


def _years_to_reset(times: Array, count: int) -> Array:
    return np.maximum(np.arange(count) - times[:, None], 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Lmm(ScaledModel):
    title = "Shifted LIBOR market model"
    method = (
        "Each annual forward rate plus a shift is log-normal. Its volatility is an abcd function of the time to its "
        "reset, times a scale in calendar time or a surface over both; correlations decay with distance and are "
        "reduced to a few factors. "
        f"Swaptions are priced with the swap rate's weights frozen, which is an approximation. {STEP_METHOD}"
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        *CURVE_SHAPE,
        Parameter("shift", valid=(0, 0.9), bounds=(0.02, 0.5), starts=(0.05, 0.15), default=0.1),
    )
    switches: ClassVar = {
        "volatility_structure": ("piecewise", "constant", "surface"),
        "factors": ("3", "1", "2", "4", "5"),
        "pricing": ("auto", "formula", "simulation"),
    }
    formula_error = 0.5
    # In bp. A fit whose scenarios are further than this from the formula on a quote is wrong, and is made again.
    formula_limit: ClassVar[float] = 4.0

    short_volatility: float
    hump: float
    decay: float
    long_volatility: float
    correlation_decay: float
    long_run_correlation: float = 0.0
    shift: float = 0.1
    factors: int = 3
    surface: Value = 1.0
    surface_times: tuple[float, ...] = ()  # they count only if the surface is a list

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.volatility_surface  # which checks its length

    @classmethod
    def fields_from(cls, setup: RatesSetup) -> dict[str, Any]:
        return {"factors": int(setup.switches["factors"]), "surface_times": tuple(setup.expiries[:-1].tolist())}

    @classmethod
    def calibrated_lengths(cls, setup: RatesSetup) -> Mapping[str, int]:
        if setup.switches["volatility_structure"] == "surface" and len(setup.expiries):
            return {SURFACE.name: len(setup.expiries) * len(TERMS)}
        return super().calibrated_lengths(setup)

    def values(self) -> dict[str, Value]:
        """A model without a surface lists none."""
        return {name: value for name, value in super().values().items() if (name, value) != (SURFACE.name, 1.0)}

    @cached_property
    def volatility_surface(self) -> VolatilitySurface | None:
        return VolatilitySurface(self.surface, self.surface_times) if isinstance(self.surface, tuple) else None

    @property
    def volatility_breaks(self) -> Array:
        return as_array(self.surface_times) if self.volatility_surface else super().volatility_breaks

    @property
    def driver_correlation(self) -> Array:
        return np.eye(self.factors)

    def growth(self, count: int) -> Array:
        """1 + each annual forward today."""
        discounts = self.curve.discount(np.arange(count + 1))
        growth = discounts[:-1] / discounts[1:]
        if np.any(growth - 1 + self.shift <= 0):
            cause = f"A forward rate of {growth.min() - 1:.2%} lies below minus the shift, {self.shift:.2%}."
            raise ModelError(cause, "Raise the shift.", "parameters.shift")
        return growth

    def loadings(self, times: Array, count: int) -> Array:
        """By (time, forward, factor): normal volatilities at today's level of each forward."""
        left, surface = _years_to_reset(times, count), self.volatility_surface
        multiplier = surface.at(times, left) if surface else scalar(self.surface)
        return self._loadings(left, self.scale_at(times)[:, None] * multiplier)

    def _loadings(self, left: Array, multiplier: Array) -> Array:
        excess = self.short_volatility - self.long_volatility + self.hump * left
        volatility = multiplier * (self.long_volatility + excess * np.exp(-self.decay * left))
        table = _factor_directions(self.correlation_decay, self.long_run_correlation, self.factors)
        directions = np.stack([np.interp(left, _CORRELATED_YEARS, column) for column in table.T], axis=-1)
        return directions * (volatility / np.sqrt(np.square(directions).sum(axis=-1)))[..., None]

    def swaption_prices(self, quotes: Swaptions) -> Array:
        swaps = swap_exposure(quotes)
        self.growth(swaps.rate.shape[1])
        loadings = np.tensordot(swaps.rate, self.loadings(swaps.times, swaps.rate.shape[1]), (1, 1))
        deviation = np.sqrt((np.square(loadings).sum(axis=-1) * swaps.durations).sum(axis=1))[swaps.swap_of]
        forward = np.maximum(quotes.forward + self.shift, 1e-12)
        strike = forward + quotes.strike_offset
        price = black(forward, np.maximum(strike, 1e-12), deviation / forward, quotes.sign)[0]
        return quotes.annuity * (price + np.maximum(-strike, 0) * (quotes.sign > 0))

    def surface_shares(self, quotes: Swaptions) -> Array:
        """By (quote, value of the surface): the slope of the log of the swap rate's standard deviation."""
        assert self.volatility_surface
        swaps = swap_exposure(quotes)
        loadings = self.loadings(swaps.times, count := swaps.rate.shape[1])
        variance = swaps.rate * (swaps.rate @ loadings @ loadings.transpose(0, 2, 1)) * swaps.durations.T[..., None]
        shares = variance / np.maximum(variance.sum(axis=(0, 2)), 1e-300)[:, None]
        left = _years_to_reset(swaps.times, count)
        return self.volatility_surface.pull_back(shares, swaps.times, left)[swaps.swap_of]

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        count = int(np.ceil(maturity)) + 1
        shares = (year_shares(maturity, count) - year_shares(np.floor(times) + 1, count)) / self.growth(count)
        volatility = np.einsum("tf,tfk->tk", shares, self.loadings(times, count))
        return np.pad(volatility, ((0, 0), (0, len(self.driver_correlation) - self.factors)))

    def zero_rate_response(self, shocks: Shocks, maturity: float) -> Response:
        """Each forward's volatility is taken as log-normal around today's, and all as moving together."""
        count = int(np.ceil(shocks.dates[-1] + maturity)) + 1
        shares = year_shares(shocks.dates + maturity, count) - year_shares(shocks.dates, count)
        loadings = self.loadings(shocks.times, count) / self.growth(count)[:, None]
        spans = np.diff(shocks.times, prepend=0.0)[:, None]
        variance = np.cumsum(spans * np.square(self.volatility_exposure(shocks.times, count)).sum(axis=-1), axis=0)
        mean = np.tensordot(shares / maturity, loadings, (1, 1))
        mean = np.pad(mean, ((0, 0), (0, 0), (0, len(self.driver_correlation) - self.factors)))
        spread = np.exp(np.minimum(shares / maturity @ variance.T, _EXPLODED) / 2)
        return Response(mean, mean * spread[..., None])

    @property
    def _elasticity(self) -> float:
        return 1.0

    def volatility_exposure(self, times: Array, count: int) -> Array:
        """By (time, forward, driver): the loadings of the log of the volatility of ln(1 + forward)."""
        growth = self.growth(count)
        return self.loadings(times, count) * (self._elasticity / (growth - 1 + self.shift) - 1 / growth)[:, None]

    def dynamics(self, grid: Grid, count: int) -> ForwardDynamics:
        times, step = substeps.middles(grid)
        # A scale that changes inside a substep enters with its root mean square there.
        edges = as_array(np.arange(len(times) + 1) * step)
        if surface := self.volatility_surface:
            left = _years_to_reset(times, count)
            squares = np.square(surface.by_period(left) * as_array(self.levels)[:, None, None])
            loadings = self._loadings(
                left, np.sqrt(step * np.einsum("pt,ptf->tf", surface.time_shares(edges), squares))
            )
        else:
            accrued = decayed_variance(self.levels, self.scale_times, 0.0, edges)
            middle = self.scale_at(times)
            spread = np.divide(np.sqrt(np.diff(accrued)), middle, out=np.zeros_like(middle), where=middle > 0)
            loadings = self.loadings(times, count) * spread[:, None, None]
        return ForwardDynamics(self.growth(count), float(self.shift), 1.0, loadings, np.empty((0, 0, 2)))

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> ForwardSimulator:
        dynamics = self.dynamics(grid, forward_count(grid, requests))
        return ForwardSimulator(self.curve, dynamics, len(self.driver_correlation), grid, requests)
