"""A Hull-White factor in the basis of bonds over CDS. It is independent of all else, and moves no price today."""

from dataclasses import dataclass

from scenarium.models.errors import ModelError
from scenarium.models.laws import OrnsteinUhlenbeck
from scenarium.models.numerics import Array, decay_integral
from scenarium.models.ornstein_uhlenbeck import exact_steps, level_and_integral
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import Stream, private_streams

_SPEEDS = (0.01, 20.0)
_HIGHEST_VOLATILITY = 0.1


@dataclass(frozen=True)
class Liquidity:
    mean_reversion: float
    volatility: float

    def __post_init__(self) -> None:
        if not _SPEEDS[0] <= self.mean_reversion <= _SPEEDS[1]:
            raise ModelError(
                f"mean_reversion = {self.mean_reversion} is outside {_SPEEDS[0]:g} to {_SPEEDS[1]:g}.",
                "Correct it: with no mean reversion the prices of long bonds explode.",
                "liquidity.mean_reversion",
            )
        if not 0 <= self.volatility <= _HIGHEST_VOLATILITY:
            raise ModelError(
                f"volatility = {self.volatility} is outside 0 to {_HIGHEST_VOLATILITY:g}.",
                "Correct it; it is a decimal (0.002 is 20 bp a year).",
                "liquidity.volatility",
            )

    @property
    def _process(self) -> OrnsteinUhlenbeck:
        return OrnsteinUhlenbeck(self.mean_reversion, 0.0, self.volatility, 0.0)

    def streams(self, name: str, grid: Grid) -> list[Stream]:
        name = f"{name}.liquidity"
        return [Stream(name), *private_streams(name, exact_steps(self._process, grid).private_count)]

    def convexity(self, times: Array) -> Array:
        """ln E exp(-integral of the factor), which the basis gives back."""
        return self._process.integral_variance(times) / 2

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """The factor y multiplies a bond by exp(shift[time, maturity] - loading[maturity] y)."""
        loading = decay_integral(self.mean_reversion, maturities)
        with_integral = (self.volatility * decay_integral(self.mean_reversion, times)) ** 2 / 2
        shift = -loading * (with_integral[:, None] + self._process.variance(times)[:, None] * loading / 2)
        return shift, loading

    def run(self, grid: Grid, normals: Array) -> tuple[Array, Array]:
        """The factor and its integral by (date, path), from the normals of `streams`."""
        return level_and_integral(self._process, grid, normals[0], normals[1:])
