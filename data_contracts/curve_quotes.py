"""A curve's quotes, net of the credit risk adjustment, and the ones among them that are liquid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.curve import CurveConfig
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve, LogLinear
from scenarium.models.curves.par_swaps import ParSwaps, par_rates
from scenarium.models.errors import ModelError, format_terms
from scenarium.models.numerics import SAME_TIME, Array, Mask, as_array, locate


def quoted_rates(frame: pd.DataFrame, settings: CurveConfig) -> Array:
    """Par rates as they are; anything else as annually compounded zero rates."""
    if "discount_factor" in frame:
        return as_array(frame["discount_factor"] ** (-1 / frame["maturity"]) - 1)
    if "par_rate" in frame:
        return as_array(frame["par_rate"])
    return (
        np.expm1(as_array(frame["zero_rate"])) if settings.compounding == "continuous" else as_array(frame["zero_rate"])
    )


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    maturities: Array
    rates: Array
    frequency: int  # coupons a year of par swaps; 0 for zero rates

    @classmethod
    def of(cls, table: Table, settings: CurveConfig, deduction: float) -> "CurveQuotes":
        frequency = settings.coupon_frequency if table.value == "par_rate" else 0
        return cls(table.column("maturity"), quoted_rates(table.frame, settings) - deduction, frequency)

    def only(self, chosen: Mask) -> "CurveQuotes":
        return replace(self, maturities=self.maturities[chosen], rates=self.rates[chosen])

    def liquid(self, listed: tuple[float, ...] | None, last: float | None, file: str) -> Mask:
        chosen = np.full(len(self.maturities), True)
        if listed:
            wanted = np.unique([maturity for maturity in listed if maturity <= (last or np.inf)])
            absent = wanted[locate(self.maturities, wanted) < 0]
            if len(absent):
                cause = f"{file} has no quote at {format_terms(absent)} years."
                raise ModelError(cause, "Add the quotes, or shorten the list.", "liquid_maturities")
            chosen = locate(wanted, self.maturities) >= 0
        if last:
            if not self.maturities[0] <= last + SAME_TIME <= self.maturities[-1] + 2 * SAME_TIME:
                cause = f"The quotes run from {self.maturities[0]:g} to {self.maturities[-1]:g} years, not to {last:g}."
                raise ModelError(cause, f"Complete {file}, or change the last liquid point.", "last_liquid_point")
            chosen &= self.maturities <= last + SAME_TIME
        if not chosen.any():
            raise ModelError("No quote is liquid.", "List maturities up to the last liquid point.", "liquid_maturities")
        return chosen

    def instruments(self) -> tuple[Array, Array, Array]:
        """Payment dates, cash flows by (date, instrument), and prices."""
        if self.frequency:
            return *ParSwaps(self.maturities, self.rates, self.frequency).cash_flows(), np.ones(len(self.rates))
        return self.maturities, np.eye(len(self.rates)), (1 + self.rates) ** -self.maturities

    def bootstrap(self) -> LogLinear:
        if self.frequency:
            return ParSwaps(self.maturities, self.rates, self.frequency).bootstrap()
        return LogLinear(self.maturities, (1 + self.rates) ** -self.maturities)

    def rates_on(self, curve: Curve) -> Array:
        return par_rates(curve, self.maturities, self.frequency) if self.frequency else curve.zero_rate(self.maturities)
