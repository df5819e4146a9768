"""Estimates of an exchange rate, and the keys of those that are made abroad."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from scenarium.data_contracts.config.driver_names import split_pair
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.currency_quotes import history_roles, role_of
from scenarium.data_contracts.market import Market
from scenarium.models.currency.names import economy_of, foreign_name, section_of
from scenarium.models.estimation import estimators
from scenarium.tasks.estimation.histories import History, windowed
from scenarium.tasks.estimation.joint import Keyed, drift_and_cash


def home_price(market: Market, code: str, years: float | None) -> History:
    """Of one foreign unit, which is what the driver moves. The table is in the pair's terms."""
    history = windowed(market, history_roles(market.config)[code].removeprefix("histories."), "index", False, years)
    is_inverted = market.config.economies[code].exchange_rate.is_inverted(code)
    return replace(history, frame=1 / history.frame) if is_inverted else history


def of_exchange_rate(
    config: Config, code: str, price: History, home_cash: History | None, foreign_cash: History | None
) -> Iterator[Keyed]:
    settings = config.economies[code].exchange_rate
    volatility = estimators.log_returns(price.times, price.values)[1]
    if settings.model == "black_scholes" and not settings.options:
        yield role_of(code, "parameters.volatility"), volatility, settings.parameters.get("volatility")
    if config.real_world and config.simulation.measure == "real_world" and home_cash and foreign_cash:
        drift, (home, foreign) = drift_and_cash(price, [home_cash, foreign_cash], code, "")
        excess = replace(drift, value=drift.value + foreign - home + volatility.value**2 / 2)
        yield f"real_world.excess_returns.{code}", excess, config.real_world.excess_returns.get(code)


def pairs_across(config: Config, drivers: Iterable[str]) -> list[tuple[str, str]]:
    """Between economies, or with an exchange rate."""
    return [
        (first, second)
        for first, second in combinations(drivers, 2)
        if economy_of(first) != economy_of(second) or {first, second} & set(config.economies)
    ]


def key_in_whole(code: str, key: str) -> str:
    """Correlations and premia are set at the top level, under foreign names."""
    for prefix in ("correlations.", "real_world.excess_returns."):
        if key.startswith(prefix):
            return prefix + "/".join(foreign_name(code, name) for name in split_pair(key.removeprefix(prefix)))
    return f"{section_of(code)}.{key}"
