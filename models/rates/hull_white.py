"""The one-factor Hull-White model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from scenarium.models import piecewise
from scenarium.models.curves import Curve
from scenarium.models.gaussian import LinearSystem
from scenarium.models.numerics import Array, as_array, decay_integral
from scenarium.models.parameters import Parameter, Value, Values, scalar, vector
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.gaussian_paths import GaussianSimulator, factor_system
from scenarium.models.rates.jamshidian import coupon_bond_option
from scenarium.models.rates.model import Bonds, RatesModel, RatesSetup
from scenarium.models.scenario_set.scenarios import Grid


@dataclass(frozen=True, eq=False)
class HullWhite(RatesModel):
    title = "Hull-White"
    method = (
        "The short rate is r = x + shift(t), with dx = -a x dt + sigma(t) dW; the shift makes the model return the "
        "curve. The factor and its integral are drawn jointly from their exact law, so the time step causes no "
        "error. Swaptions are priced exactly by Jamshidian's decomposition."
    )
    parameters = (
        Parameter("mean_reversion", valid=(-0.5, 10), bounds=(-0.1, 1), starts=(0, 0.1)),
        Parameter("volatility", valid=(0, 0.2), bounds=(0.0001, 0.1), starts=(0.004, 0.014), may_be_list=True),
    )
    switches: ClassVar = {"volatility_structure": ("piecewise", "constant")}

    curve: Curve
    mean_reversion: float
    volatility: Value
    volatility_times: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        piecewise.check_breaks(vector(self.volatility), self.volatility_times)

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        times = piecewise.breaks_for(vector(values["volatility"]), setup.expiries, "volatility")
        return cls(setup.curve, scalar(values["mean_reversion"]), values["volatility"], times)

    @classmethod
    def calibrated_lengths(cls, setup: RatesSetup) -> Mapping[str, int]:
        return {"volatility": len(setup.expiries)} if setup.switches["volatility_structure"] == "piecewise" else {}

    @property
    def volatility_breaks(self) -> Array:
        return as_array(self.volatility_times)

    def swaption_prices(self, quotes: Swaptions) -> Array:
        levels, speed = vector(self.volatility), self.mean_reversion
        variance = piecewise.decayed_variance(levels, self.volatility_times, 2 * speed, quotes.expiry)
        deviations = np.sqrt(variance)[:, None] * decay_integral(speed, quotes.legs[0])
        return quotes.expiry_discounts * coupon_bond_option(quotes.forward_flows, deviations, quotes.sign)

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        level = piecewise.level_at(vector(self.volatility), self.volatility_times, times)
        return (level * decay_integral(self.mean_reversion, maturity - times))[:, None]

    def bond_terms(self, times: Array, maturities: Array) -> tuple[Array, Array]:
        """ln P(t, t + m) is shift[t, m] - loading[0, m] x the short rate, however that rate came about."""
        variance = piecewise.decayed_variance(
            vector(self.volatility), self.volatility_times, 2 * self.mean_reversion, times
        )
        loading, starts = decay_integral(self.mean_reversion, maturities), times[:, None]
        forward = np.log(self.curve.discount(starts + maturities) / self.curve.discount(starts))
        return forward + loading * (self.curve.forward(starts) - variance[:, None] * loading / 2), loading[None]

    @property
    def linear_system(self) -> LinearSystem:
        volatilities = as_array(vector(self.volatility))[:, None]
        return factor_system(as_array([self.mean_reversion]), volatilities, self.volatility_breaks, np.eye(1))

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> GaussianSimulator:
        return GaussianSimulator(self.curve, self.linear_system, grid, requests)
