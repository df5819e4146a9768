"""From an exchange rate's checked tables to its spot, its forwards and its smile."""

import numpy as np

from scenarium.data_contracts.config.economy import EXCHANGE_RATE
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.tables.table import Table
from scenarium.models.currency.names import section_of
from scenarium.models.currency.options import AT_THE_MONEY
from scenarium.models.numerics import Array


def role_of(code: str, key: str) -> str:
    return f"{section_of(code)}.{EXCHANGE_RATE}.{key}"


def quoted_spot(market: Market, code: str) -> float:
    """In the pair's terms."""
    settings = market.config.economies[code].exchange_rate
    if isinstance(settings.spot, float):
        return settings.spot
    return float(market.tables[role_of(code, "spot")].frame.set_index("pair")["spot"][settings.pair])


def quoted_forwards(market: Market, code: str) -> tuple[Array, Array] | None:
    """Maturities and outright forwards, in the pair's terms."""
    if (table := market.tables.get(role_of(code, "forwards"))) is None:
        return None
    values, point = table.column(table.value), market.config.economies[code].exchange_rate.forward_point
    return table.column("maturity"), values if table.value == "forward" else quoted_spot(market, code) + point * values


def smile(table: Table) -> tuple[Array, Array, Array, Array]:
    """Maturity, call delta, volatility and weight of each option. Butterflies are smile strangles, not brokers'."""
    level, volatilities = table.column("atm_vol"), dict[float, Array]()
    for delta in (10, 25):
        middle, tilt = level + table.column(f"butterfly_{delta}"), table.column(f"risk_reversal_{delta}") / 2
        volatilities |= {delta / 100: middle + tilt, 1 - delta / 100: middle - tilt}
    places, grid = zip(*sorted((volatilities | {AT_THE_MONEY: level}).items()), strict=True)
    rows, columns = np.nonzero(np.isfinite(quoted := np.column_stack(grid)))
    return (
        table.column("maturity")[rows],
        np.array(places)[columns],
        quoted[rows, columns],
        table.column("weight", 1.0)[rows],
    )
