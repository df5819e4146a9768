"""The shifted Cox-Ingersoll-Ross models, with one factor and with two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.parameters import Parameter, Values, scalar
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates import cir_formula, cir_premium
from scenarium.models.rates.cir_paths import CirSimulator, factor_response
from scenarium.models.rates.model import Bonds, RatesModel, RatesSetup
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.square_root import SquareRoot

# The shift absorbs the factor's level, so neither its start nor its mean is bounded like a rate.
_FACTOR = (
    Parameter("mean_reversion", valid=(0, 20), bounds=(0.001, 5), starts=(0.01, 0.06)),
    Parameter("long_run_mean", valid=(0, 10), bounds=(0.0001, 1), starts=(0.01, 0.1)),
    Parameter("volatility", valid=(0, 2), bounds=(0.002, 0.5), starts=(0.02, 0.07)),
    Parameter("initial_rate", valid=(0, 10), bounds=(0.0001, 1), starts=(0.01, 0.1)),
)
_SECOND_FACTOR = (
    replace(_FACTOR[0], name="second_mean_reversion", starts=(0.1, 1)),
    *(replace(parameter, name=f"second_{parameter.name}") for parameter in _FACTOR[1:]),
)
_METHOD = (
    "dx = k (theta - x) dt + sigma sqrt(x) dW, and a shift that makes the model return the curve. Each step is drawn "
    "from the exact non-central chi-square law, whether or not Feller's condition holds; the integral is taken by "
    "trapezoids of at most a month. Swaptions are priced by Jamshidian's decomposition"
)


@dataclass(frozen=True, eq=False)
class Cirpp(RatesModel):
    title = "CIR++"
    method = f"The short rate is the sum of a factor, {_METHOD}."
    parameters: ClassVar[tuple[Parameter, ...]] = _FACTOR
    feller: ClassVar[tuple[tuple[str, str, str], ...]] = (("mean_reversion", "long_run_mean", "volatility"),)

    curve: Curve
    mean_reversion: float
    long_run_mean: float
    volatility: float
    initial_rate: float

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        return cls(setup.curve, **{name: scalar(value) for name, value in values.items()})

    @property
    def factors(self) -> tuple[SquareRoot, ...]:
        return (SquareRoot(self.initial_rate, self.mean_reversion, self.long_run_mean, self.volatility),)

    @property
    def driver_correlation(self) -> Array:
        return np.eye(len(self.factors))

    def swaption_prices(self, quotes: Swaptions) -> Array:
        return cir_formula.swaption_prices(self.factors, quotes)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        return np.column_stack([f.volatility * f.mean_root(times) * f.bond(maturity - times)[1] for f in self.factors])

    def zero_rate_response(self, shocks: Shocks, maturity: float) -> Response:
        return self.real_world_response(shocks, maturity, None)

    def real_world_response(self, shocks: Shocks, maturity: float, premium: float | None) -> Response:
        drawn = self.factors if premium is None else [cir_premium.real_world_factor(self.factors[0], premium)]
        loadings = np.array([factor.bond(maturity)[1] for factor in self.factors]) / maturity
        mean, size = np.stack([factor_response(factor, shocks) for factor in drawn], axis=-1) * loadings
        return Response(mean, size)

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> CirSimulator:
        return CirSimulator(self.curve, self.factors, grid, requests)

    def real_world_simulator(self, grid: Grid, requests: Sequence[Bonds], premium: float | None) -> CirSimulator:
        return CirSimulator(self.curve, self.factors, grid, requests, premium)


@dataclass(frozen=True, eq=False)
class Cir2pp(Cirpp):
    title = "CIR2++"
    method = (
        f"The short rate is the sum of two independent factors, each {_METHOD} in one, and quadrature in the other."
    )
    parameters = (*_FACTOR, *_SECOND_FACTOR)
    feller = (*Cirpp.feller, ("second_mean_reversion", "second_long_run_mean", "second_volatility"))

    second_mean_reversion: float
    second_long_run_mean: float
    second_volatility: float
    second_initial_rate: float

    @property
    def factors(self) -> tuple[SquareRoot, ...]:
        speed, mean = self.second_mean_reversion, self.second_long_run_mean
        return (*super().factors, SquareRoot(self.second_initial_rate, speed, mean, self.second_volatility))
