"""From checked tables to the quotes that models are calibrated to."""

from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve, LogLinear
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.swaptions import Swaptions


def swaption_quotes(table: Table, curve: Curve) -> Swaptions:
    expiry, tenor, offset = table.column("expiry"), table.column("tenor"), table.column("strike_offset", 0.0)
    return Swaptions(curve, expiry, tenor, offset, table.column("normal_vol"), table.column("weight", 1.0))


def income_curve(settings: AssetConfig) -> Curve:
    return LogLinear.flat(settings.dividend_yield)


def option_quotes(table: Table, asset: str, curve: Curve, income: Curve) -> EquityOptions:
    maturity, moneyness = table.column("maturity"), table.column("moneyness")
    return EquityOptions(
        asset, curve, income, maturity, moneyness, table.column("implied_vol"), table.column("weight", 1.0)
    )
