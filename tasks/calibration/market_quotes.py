"""The quotes that each model is calibrated to: its table, filtered and weighted, on the curves it is given."""

from scenarium.data_contracts import option_quotes as quotes
from scenarium.data_contracts.config.models import ModelConfig
from scenarium.data_contracts.currency_quotes import role_of, smile
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.selection import selected
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.currency.options import CurrencyOptions, DeltaConvention, options_by_delta
from scenarium.models.curves import Curve
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.inflation import InflationOptions, YearOnYearSwaps
from scenarium.models.rates.model import RatesQuotes
from scenarium.tasks.calibration.credit_quotes import CreditQuotes, credit_quotes
from scenarium.tasks.curves.adjusting import with_adjustment

InflationQuotes = InflationOptions | YearOnYearSwaps


class MarketQuotes:
    def __init__(self, market: Market) -> None:
        self.market, self.notes = market, list[Finding]()

    def _chosen(self, role: str, settings: ModelConfig | None) -> Table | None:
        if settings is None or role not in self.market.tables:
            return None
        table, found = selected(self.market.tables[role], settings)
        self.notes += found
        return table

    def rates(self, curve: Curve) -> RatesQuotes | None:
        if swaptions := self._chosen("rates.swaptions", self.market.config.rates):
            return quotes.swaption_quotes(swaptions, curve)
        caps = self._chosen("rates.caps", self.market.config.rates)
        return quotes.cap_quotes(caps, curve) if caps else None

    def asset(self, name: str, curve: Curve) -> tuple[Curve, EquityOptions | None]:
        """Its income curve, and its options."""
        settings = self.market.config.assets[name]
        table = self._chosen(f"assets.{name}.options", settings)
        income = quotes.income_curve(settings, table.frame if table else None, curve)
        return income, quotes.option_quotes(table, name, curve, income) if table else None

    def credit(self, name: str, curve: ValuationCurve) -> CreditQuotes:
        return credit_quotes(self.market, name, with_adjustment(self.market, curve, False).curve, self.notes)

    def currency(self, code: str, home: Curve, foreign: Curve) -> CurrencyOptions | None:
        settings = self.market.config.economies[code].exchange_rate
        if (table := self._chosen(role_of(code, "options"), settings)) is None:
            return None
        convention = DeltaConvention(settings.is_inverted(code), settings.spot_delta_until, settings.premium_adjusted)
        return options_by_delta(code, (home, foreign), convention, smile(table))

    def inflation(self, curve: Curve, real: Curve) -> InflationQuotes | None:
        if options := self._chosen("inflation.options", self.market.config.inflation):
            return quotes.inflation_options(options, curve, real, self.notes)
        swaps = self._chosen("inflation.year_on_year_swaps", self.market.config.inflation)
        return quotes.year_on_year_swaps(swaps, curve) if swaps else None
