"""A foreign economy's place in a scenario set, and its part of the set as if it stood alone. No model is needed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from scenarium.models.currency.names import ECONOMIES, path_of
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import CORE, INITIAL_SHOCK, Coordinate, Group, Variable

EXCHANGE_RATE, EXCHANGE_RATE_SHOCK = "exchange_rate", "exchange_rate_shock"
RATE = Variable((), "1", "home price of one unit of this currency")
_RATE_SHOCK = Variable((), "1", "instant change in the exchange rate under the stress, for holders to apply")


def groups_abroad(code: str, own: Layout, shocks: Mapping[str, float], rate_shock: float) -> Iterator[Group]:
    """The groups that hold a whole economy. Its assets' shocks are in its own currency."""
    path = path_of(code)
    constants = {
        "initial_shock": (INITIAL_SHOCK, as_array([shocks.get(name, 0.0) for name in own.assets])),
        EXCHANGE_RATE_SHOCK: (_RATE_SHOCK, np.array(float(rate_shock))),
    }
    variables = {key: each for key, each in own.variables.items() if "/" not in key} | {EXCHANGE_RATE: RATE}
    yield Group(path, variables, {"asset": Coordinate(own.assets, "1", "asset name")}, constants, {"currency": code})
    yield from (replace(group, path=f"{path}/{group.path}") for group in own.groups if group.path)


def currencies(layout: Layout) -> list[str]:
    """The foreign ones."""
    paths = (group.path.split("/") for group in layout.groups)
    return [parts[1] for parts in paths if len(parts) == 2 and parts[0] == ECONOMIES]


def group_of(layout: Layout, code: str) -> Group:
    return next(group for group in layout.groups if group.path == path_of(code))


def layout_in(layout: Layout, code: str) -> Layout:
    main, inside = group_of(layout, code), f"{path_of(code)}/"
    others = {name: each for name, each in main.variables.items() if name not in (*CORE.variables, EXCHANGE_RATE)}
    groups = [replace(g, path=g.path.removeprefix(inside)) for g in layout.groups if g.path.startswith(inside)]
    assets = tuple(map(str, main.coordinates["asset"].labels)) if "asset" in main.coordinates else ()
    absent = frozenset(CORE.variables) - set(main.variables)
    return Layout(layout.times, layout.maturities, assets, (*[Group("", others)] * bool(others), *groups), absent)


def scenarios_in(scenarios: Scenarios, code: str) -> Scenarios:
    """In that currency, with its own deflator."""
    layout = layout_in(scenarios.layout, code)
    return Scenarios(layout, {key: scenarios.variables[f"{path_of(code)}/{key}"] for key in layout.variables})


def exchange_rate(scenarios: Scenarios, code: str) -> Array:
    return scenarios.variables[f"{path_of(code)}/{EXCHANGE_RATE}"]


def hedged_growth(own: Array, of_cash: Array, hedge_ratio: float) -> Array:
    """A foreign holding's growth over home cash, from its own over foreign cash and that of foreign over home cash."""
    return own * of_cash - hedge_ratio * (of_cash - 1)


def hedged_shock(own: float, of_rate: float, hedge_ratio: float) -> float:
    """The hedge is on the value before the shock."""
    return (1 + own) * (1 + of_rate) - hedge_ratio * of_rate - 1
