"""Par swaps or par bonds, and the curves that price them at 1."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from scenarium.models.curves.curve import Curve
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.numerics import SAME_TIME, Array, locate


def fixed_legs(tenor: Array, period: float | Array = 1.0) -> tuple[Array, Array]:
    """Payment times from the start, and accruals, a row a swap.

    A broken period comes first. Short rows are padded on the left with empty periods, so the last column is
    always the swap's end.
    """
    count = int(np.ceil((tenor / period).max() - SAME_TIME))
    times = tenor[:, None] - np.reshape(period, (-1, 1)) * np.arange(count - 1, -1, -1)
    times = np.where(times > SAME_TIME, times, 0.0)
    return times, np.diff(times, axis=1, prepend=0.0)


def par_rates(curve: Curve, maturities: Array, frequency: int) -> Array:
    times, accruals = fixed_legs(maturities, 1 / frequency)
    return (1 - curve.discount(maturities)) / (accruals * curve.discount(times)).sum(axis=1)


@dataclass(frozen=True, eq=False)
class ParSwaps:
    maturities: Array
    rates: Array
    frequency: int = 1

    def cash_flows(self) -> tuple[Array, Array]:
        """The payment dates, and the flows by (date, swap)."""
        times, accruals = fixed_legs(self.maturities, 1 / self.frequency)
        dates = np.unique(times[times > 0].round(9))
        amounts = self.rates[:, None] * accruals
        amounts[:, -1] += 1
        flows = np.zeros((len(dates), len(self.rates)))
        np.add.at(flows, (locate(dates, times), np.arange(len(self.rates))[:, None]), amounts)
        return dates, flows

    def bootstrap(self) -> LogLinear:
        """The forward rate is constant from each quoted maturity to the next."""
        dates, flows = self.cash_flows()
        nodes, logs = np.r_[0.0, self.maturities], np.zeros(len(self.maturities) + 1)

        def excess(forward: float, swap: int) -> float:
            logs[swap + 1] = logs[swap] - forward * (nodes[swap + 1] - nodes[swap])
            return float(flows[:, swap] @ np.exp(np.interp(dates, nodes, logs)) - 1)

        for swap, maturity in enumerate(self.maturities):
            if not excess(-1.0, swap) > 0 > excess(3.0, swap):
                raise ModelError(
                    f"No positive discount factor prices the {maturity:g}-year swap at par.", "Check that quote."
                )
            excess(brentq(excess, -1.0, 3.0, args=(swap,), xtol=1e-16), swap)
        return LogLinear(self.maturities, np.exp(logs[1:]))
