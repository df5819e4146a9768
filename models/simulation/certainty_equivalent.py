"""The one scenario in which today's forward rates come true, and every asset earns them."""

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.simulation.scenarios import Layout, Scenarios


def certainty_equivalent(layout: Layout, curve: Curve, real: Curve | None, income_yield: Array) -> Scenarios:
    """`income_yield` is by (date, asset)."""
    times, discounts = layout.times, curve.discount(layout.times)

    def forward_bonds(curve: Curve) -> Array:
        return curve.discount(times[:, None] + layout.maturities) / curve.discount(times[:, None])

    variables = {
        "deflator": discounts,
        "zero_coupon_price": forward_bonds(curve),
        "short_rate": curve.forward(times),
        "cash_index": 1 / discounts,
        "total_return_index": np.outer(1 / discounts, np.ones(len(layout.assets))),
        "income_yield": income_yield,
    }
    if real:
        variables |= {"cpi": real.discount(times) / discounts, "real_zero_coupon_price": forward_bonds(real)}
    return Scenarios(layout, {name: values[None] for name, values in variables.items()})
