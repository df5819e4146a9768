"""The [estimation] section. Its keys name entries of [histories]."""

from typing import Annotated

from pydantic import Field, PositiveFloat

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES

_ByName = Annotated[dict[str, str], FOREIGN_NAMES]


class EstimationConfig(Section):
    years: float | None = Field(None, gt=0, le=300)
    """The window, which ends on the valuation date. Default: all of each history up to that date."""
    short_rate: str | None = None
    """A history of short rates: for the rates model, for returns over cash, and for the correlations of `rates`."""
    long_rate: str | None = None
    """A history of long rates, for Ahlgrim's and Wilkie's models."""
    price_index: str | None = None
    """A history of consumer prices, for mean-reverting inflation, Ahlgrim, Wilkie and Brennan-Xia."""
    yield_curve: str | None = None
    """A history of continuous zero rates by maturity: for Hull-White, Brennan-Xia, and Ahmad-Wilmott's bonds and
    market price of risk. `rates` then correlates through its rate nearest 10 years."""
    real_yield_curve: str | None = None
    """The same for the real rate."""
    curve_days: int = Field(180, ge=20, le=36500)
    """Hull-White's window for those two."""
    assets: _ByName = Field(default_factory=dict)
    """Each asset's price index, as `{ equity = "stoxx" }`. Its `dividend_yield` is added to its return."""
    dividend_yields: _ByName = Field(default_factory=dict)
    """A history of the dividend yield, for a regime-switching asset or Wilkie's share."""
    spreads: _ByName = Field(default_factory=dict)
    """A history of one spread for each credit model, as `{ corporate = "bbb" }`: for its `mean_reversion`,
    `volatility` and correlations."""
    exchange_rates: dict[str, str] = Field(default_factory=dict)
    """A history of each foreign currency's pair, as `{ USD = "eurusd" }`: for its correlations, and for its volatility
    where there are no options."""
    excess_weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """CIR++'s `excess_over_forward` is the mean of these assets' log returns over cash, with these weights."""

    @property
    def histories(self) -> dict[str, str]:
        """By the key that names each."""
        named = {
            key: getattr(self, key)
            for key in ("short_rate", "long_rate", "price_index", "yield_curve", "real_yield_curve")
        }
        for key in ("assets", "dividend_yields", "spreads", "exchange_rates"):
            named |= {f"{key}.{owner}": name for owner, name in getattr(self, key).items()}
        return {key: name for key, name in named.items() if name}
