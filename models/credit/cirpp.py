"""The CIR++ default intensity of one issuer or rating."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.credit.cds import cds_spreads
from scenarium.models.credit.cirpp_correlation import rates_covariance
from scenarium.models.credit.cirpp_curves import StepRate
from scenarium.models.credit.cirpp_paths import Intensity, IntensitySimulator
from scenarium.models.credit.liquidity import Liquidity
from scenarium.models.credit.model import CreditModel
from scenarium.models.curves import Curve
from scenarium.models.numerics import SAME_TIME, Array, as_array
from scenarium.models.parameters import Parameter, historical
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.square_root import SquareRoot

BOND_RECOVERY, CDS_RECOVERY = 0.35, 0.4
NEGLIGIBLE_RATE = 1e-10
_SHIFT_HORIZON = 100


def shift_times(hazard: StepRate) -> Array:
    """Where the shift is looked at: every month, and on both sides of each jump."""
    ends = as_array(hazard.ends)
    return np.union1d(np.arange(12 * _SHIFT_HORIZON + 1) / 12, np.r_[ends, ends + SAME_TIME])


@dataclass(frozen=True, eq=False)
class CirppCredit(CreditModel):
    title = "CIR++ intensity"
    method = (
        "The default intensity is x + phi(t), with dx = k (theta - x) dt + sigma sqrt(x) dW drawn from its exact law. "
        "The shift phi returns hazards that are constant between quotes, allowing for any correlation with rates. A "
        "basis takes negative forward spreads, or what bonds pay over CDS. A defaulted flow pays the recovery on its "
        "due date."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("initial_level", valid=(0, 20), bounds=(0, 20), starts=(0.001, 0.02)),
        Parameter("mean_reversion", valid=(0, 20), bounds=(0.05, 2), starts=(0.1, 0.5)),
        Parameter("long_run_mean", valid=(0, 20), bounds=(0, 20), starts=(0.001, 0.02)),
        historical("volatility", 0, 2),
        historical("recovery", 0, 0.99, default=BOND_RECOVERY),
    )

    ratings: tuple[str, ...]
    initial_level: float
    mean_reversion: float
    long_run_mean: float
    volatility: float
    recovery: float
    hazard: StepRate
    basis: StepRate = field(default_factory=StepRate)
    liquidity: Liquidity | None = None
    exposure: RatesExposure | None = None

    @property
    def process(self) -> SquareRoot:
        return SquareRoot(self.initial_level, self.mean_reversion, self.long_run_mean, self.volatility)

    def price_ratios(self, maturities: Array) -> Array:
        alive = self.recovery + (1 - self.recovery) * self.hazard.discount(maturities)
        return self.basis.discount(maturities) * np.array([alive, np.full_like(alive, self.recovery)])

    def default_probabilities(self, maturities: Array) -> Array:
        return -np.expm1(-self.hazard.integral(maturities) - self._covariance(as_array(maturities)))[None]

    def cds_spreads(self, curve: Curve, maturities: Array) -> Array:
        return cds_spreads(curve, self.hazard.discount, self.recovery, maturities)

    def lowest_shift(self) -> tuple[float, float]:
        """The lowest phi of the next hundred years, and its time. No intensity is ever below it."""
        times = shift_times(self.hazard)
        years = times.astype(np.intp)
        slopes = np.diff(self._covariance(np.arange(years[-1] + 2.0)))
        # The covariance's slope jumps at whole years too.
        slope = np.minimum(slopes[years], slopes[np.maximum(times - 2 * SAME_TIME, 0).astype(np.intp)])
        shift = self.hazard.forward(times) - self.process.forward(times) + slope
        return float(shift.min()), float(times[np.argmax(shift <= shift.min() + NEGLIGIBLE_RATE)])

    def simulator(self, name: str, grid: Grid, requests: Sequence[Bonds]) -> IntensitySimulator:
        intensity = Intensity(self.process, self.hazard, self.exposure)
        return IntensitySimulator(name, intensity, self.recovery, self.basis, self.liquidity, grid, requests)

    def cautions(self) -> list[str]:
        name, found = self.ratings[0], []
        shift, time = self.lowest_shift()
        if shift < -NEGLIGIBLE_RATE:
            found.append(
                f"The lowest shift phi of {name} is {shift * 1e4:.3g} bp, at {time:.3g} years: the intensity can be "
                "negative, and survival can rise. Set positive = true to rule that out."
            )
        if (lowest := min(self.basis.levels)) < -NEGLIGIBLE_RATE:
            piece = self.basis.levels.index(lowest)
            found.append(
                f"The bonds of {name} pay less than default alone explains. The basis takes the difference, down to "
                f"{lowest * 1e4:.3g} bp from {(0, *self.basis.ends)[piece]:g} to {self.basis.ends[piece]:g} years."
            )
        if self.volatility > 0 and max(self.initial_level, self.mean_reversion * self.long_run_mean) < NEGLIGIBLE_RATE:
            found.append(
                f"The factor of {name} starts and stays at 0, so its intensity is the same in every scenario. To make "
                "it move, give initial_level and long_run_mean, without positive = true."
            )
        return found

    def _covariance(self, maturities: Array) -> Array:
        return rates_covariance(self.process, self.exposure, np.zeros(()), maturities)
