"""The one scenario in which today's forward rates come true, and every asset earns them."""

from dataclasses import replace

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import Group
from scenarium.models.simulation.economy import Economy


def certainty_equivalent(layout: Layout, economy: Economy, income_yield: Array) -> Scenarios:
    """`income_yield` is by (date, asset)."""
    times, curve = layout.times, economy.rates.curve
    discounts = curve.discount(times)
    variables = {
        "deflator": discounts,
        "zero_coupon_price": curve.discount(times[:, None] + layout.maturities) / curve.discount(times[:, None]),
        "short_rate": curve.forward(times),
        "cash_index": 1 / discounts,
        "total_return_index": np.outer(1 / discounts, np.ones(len(layout.assets))),
        "income_yield": income_yield,
    }
    groups = list[Group]()
    for risk in economy.risks:
        if own := risk.certain(layout, curve):
            variables |= {risk.group.key(name): values for name, values in own.items()}
            groups += [each for each in risk.groups if any(each.key(name) in variables for name in each.variables)]
    layout = replace(layout, groups=tuple(groups), absent=frozenset())
    return Scenarios(layout, {name: values[None] for name, values in variables.items()})
