"""What a balanced set steadies of a foreign economy."""

from collections.abc import Iterator

import numpy as np

from scenarium.models.numerics import Array, locate
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.economy import Economy


def steadied(economy: Economy, own: Scenarios, home_deflator: Array, rate: Array) -> Iterator[tuple[float, int, Array]]:
    """Each a weight, a number of dates, and deflated values by (scenario, date).

    `rate` is the exchange rate over its forward.
    """
    deflator, times, curve = own.deflator, own.layout.times, economy.rates.curve
    yield 1.5, 25, deflator
    yield 1.5, 20, deflator * own.cash_index
    for strike in (0.85, 1.0, 1.15):
        yield 0.6, 6, home_deflator * np.abs(rate - strike)
    for maturity, count in ((10.0, 12), (20.0, 6), (50.0, 4)):
        bond = own.zero_coupon_price[:, :, int(locate(own.layout.maturities, maturity))]
        yield 0.8, count, deflator * bond
        if maturity < 50:
            yield 0.6, 6, deflator * np.abs(bond - curve.discount(times + maturity) / curve.discount(times))
    for index in own.total_return_index.transpose(2, 0, 1):
        share = 1 / len(own.layout.assets) ** 0.5
        yield 1.0, round(20 * share), deflator * index
        yield 0.6, round(8 * share), deflator * np.maximum(1 / curve.discount(times) - index, 0)
    for risk in economy.risks:
        yield from ((0.7, 10, claim.value(own)) for claim in risk.claims(own.layout))
        yield from ((0.5, 4, deflator * values) for values in risk.features(own))
