"""A floor and a cap on the price index's growth since today: zero-coupon inflation options."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.numerics import Array, as_array
from scenarium.models.quotes.formulas import black
from scenarium.models.simulation.economy import Economy


@dataclass(frozen=True)
class IndexLimits:
    """Yearly rates, compounded."""

    floor: float | None = None
    cap: float | None = None

    def __bool__(self) -> bool:
        return self.floor is not None or self.cap is not None

    def applied(self, index: Array, years: Array) -> Array:
        low = 0.0 if self.floor is None else (1 + self.floor) ** years
        return np.clip(index, low, np.inf if self.cap is None else (1 + self.cap) ** years)

    def deviations(self, economy: Economy, years: Array, start: float = 0.0) -> Array | None:
        """Of the log index in those years. None where there are limits, and the model has no formula for them."""
        if not self:
            return np.zeros_like(years)
        if not isinstance(model := economy.inflation, JarrowYildirim):
            return None
        return np.sqrt(as_array([max(model.index_variance(year, start), 0) if year > start else 0 for year in years]))

    def replicated(self, nominal: Array, indexed: Array, years: Array, deviations: Array) -> tuple[Array, Array]:
        """The limited index, as what is held in nominal and in indexed bonds, given those bonds' prices in money."""
        forward, worth, held = indexed / nominal, indexed, indexed
        deviations = np.maximum(deviations, 1e-12)
        for rate, sign in ((self.floor, -1), (self.cap, 1)):  # the floor is bought, and the cap sold
            if rate is not None:
                level = (1 + rate) ** years
                worth = worth - sign * nominal * black(forward, level, deviations, sign)[0]
                held = held - indexed * ndtr(sign * (np.log(forward / level) / deviations + deviations / 2))
        return worth - held, held
