"""From an exchange rate's checked tables to its spot, its forwards and its smile."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.economy import EXCHANGE_RATE
from scenarium.data_contracts.config.exchange_rate import ExchangeRateConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.tables.schemas import DELTAS, WINGS
from scenarium.data_contracts.tables.table import Table
from scenarium.models.currency.names import section_of
from scenarium.models.currency.options import AT_THE_MONEY
from scenarium.models.numerics import Array, as_array


def role_of(code: str, key: str) -> str:
    return f"{section_of(code)}.{EXCHANGE_RATE}.{key}"


def history_roles(config: Config) -> dict[str, str]:
    """By currency, the key of its history among the tables. A file with several uses gives a table for each."""
    named = config.estimation.exchange_rates if config.estimation else {}
    uses = [name for each in config.estimations for name in each.histories.values()]
    return {code: f"histories.{name}" + f".{code}" * (uses.count(name) > 1) for code, name in named.items()}


def quoted_spot(market: Market, code: str) -> float:
    """In the pair's terms."""
    spot = market.config.economies[code].exchange_rate.spot
    return spot if isinstance(spot, float) else float(market.tables[role_of(code, "spot")].column("spot")[0])


def quoted_forwards(market: Market, code: str) -> tuple[Array, Array] | None:
    """Maturities and outright forwards, in the pair's terms."""
    if (table := market.tables.get(role_of(code, "forwards"))) is None:
        return None
    settings = market.config.economies[code].exchange_rate
    return table.column("maturity"), outrights(table, quoted_spot(market, code), settings)


def outrights(table: Table, spot: float, settings: ExchangeRateConfig) -> Array:
    values = table.column(table.value)
    return values if table.value == "forward" else spot + settings.forward_point * values


def wing_quotes(frame: pd.DataFrame, delta: int) -> dict[str, tuple["pd.Series[float]", "pd.Series[float]"]]:
    """The call's and the put's volatility: from the risk reversal and the butterfly, and from its own column."""
    given = frame.reindex(columns=list(WINGS))
    middle, tilt = frame["atm_vol"] + given[f"butterfly_{delta}"], given[f"risk_reversal_{delta}"] / 2
    return {"call": (middle + tilt, given[f"call_{delta}"]), "put": (middle - tilt, given[f"put_{delta}"])}


def wings(frame: pd.DataFrame, delta: int) -> dict[str, "pd.Series[float]"]:
    return {side: spread.fillna(direct) for side, (spread, direct) in wing_quotes(frame, delta).items()}


def smile(table: Table) -> tuple[Array, Array, Array, Array]:
    """Maturity, call delta, volatility and weight of each option. Butterflies are smile strangles, not brokers'."""
    level, volatilities = table.column("atm_vol"), dict[float, Array]()
    for delta in DELTAS:
        call, put = map(as_array, wings(table.frame, delta).values())
        volatilities |= {delta / 100: call, 1 - delta / 100: put}
    places, grid = zip(*sorted((volatilities | {AT_THE_MONEY: level}).items()), strict=True)
    rows, columns = np.nonzero(np.isfinite(quoted := np.column_stack(grid)))
    return (
        table.column("maturity")[rows],
        np.array(places)[columns],
        quoted[rows, columns],
        table.column("weight", 1.0)[rows],
    )
