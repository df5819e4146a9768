"""The [economies.CODE.exchange_rate] section."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from scenarium.data_contracts.config.models import ModelConfig
from scenarium.data_contracts.config.tables import Rate, TableSource, Term
from scenarium.models.currency.exchange_rates import EXCHANGE_RATE_MODELS
from scenarium.models.errors import ModelError

_NUMBER = re.compile(r"\s*[-+]?\d+([.,]\d*)?\s*")


def _number_or_table(value: Any) -> float | TableSource:
    if isinstance(value, TableSource | dict) or (isinstance(value, str) and not _NUMBER.fullmatch(value)):
        return TableSource.model_validate(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1e-7 <= value <= 1e7:
        raise ModelError(f"{value!r} is not accepted.", "Write a positive number without quotes, or name a table.")
    return float(value)


class ExchangeRateConfig(ModelConfig):
    registry = EXCHANGE_RATE_MODELS
    model: str = "black_scholes"
    """The model's name."""
    pair: str
    """The home currency and this one, in the order of the quotes: `EURUSD` is dollars for one euro."""
    spot: Annotated[float | TableSource, BeforeValidator(_number_or_table)]
    """In the pair's terms: a number, or a table of `pair` and `spot`."""
    options: TableSource | None = None
    """The at-the-money volatilities, risk reversals and butterflies to calibrate to."""
    forwards: TableSource | None = None
    """Market forwards to hold the spot and the two curves against. They change no scenario."""
    forward_point: float = Field(0.0001, gt=0, le=1)
    """What one forward point is worth, in the pair's terms. The yen's is 0.01."""
    spot_delta_until: Annotated[Term, Field(ge=0, le=150)] = 1.0
    """Deltas are spot deltas up to this maturity, and forward deltas after it."""
    premium_adjusted: bool = False
    """Whether the deltas are net of a premium that is paid in the pair's first currency."""
    long_term_volatility: Annotated[Rate, Field(gt=0, le=1)] | None = None
    """As for an asset. The two rates models put a floor under it."""
    long_term_maturity: int | None = Field(None, ge=1)
    """The maturity of that target, in years. Default: the horizon."""

    @field_validator("pair")
    @classmethod
    def _is_two_codes(cls, pair: str) -> str:
        if not (found := re.fullmatch(r"\s*([A-Za-z]{3})[ /_.-]?([A-Za-z]{3})\s*", pair)):
            raise ModelError(f"{pair!r} is not a currency pair.", "Write two codes, such as EURUSD.")
        return "".join(found.groups()).upper()

    @property
    def quote_tables(self) -> list[str]:
        return ["options"] if self.options else []

    def is_inverted(self, code: str) -> bool:
        """Whether the pair is 1 over the home price of that foreign currency."""
        return self.pair.endswith(code)
