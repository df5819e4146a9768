"""The [curve] section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, field_validator, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource, Term
from scenarium.models.curves.solvency2_2027 import undertaking_adjustment
from scenarium.models.errors import ModelError

Method = Literal[
    "smith_wilson", "solvency2_2027", "eiopa", "nelson_siegel", "svensson", "spline", "log_linear", "bootstrap"
]
Maturity = Annotated[Term, Field(ge=0.001, le=150)]
Spread = Annotated[Rate, Field(ge=-0.05, le=0.05)]


class UndertakingAdjustment(Section):
    risk_corrected_spread: Spread
    """Of the currency, as EIOPA publishes it."""
    sensitivity_ratio: float = Field(ge=0, le=1)
    """The undertaking's credit spread sensitivity ratio."""
    country_spread: Spread = 0.0
    """The country's risk-corrected spread, for the macro adjustment."""
    debt_share: float = Field(0.0, ge=0, le=1)
    """Debt over total assets in the country's reference portfolio."""
    undertaking_factor: float = Field(1.0, gt=0, le=1.05)
    """Any value but 1 rules out the macro adjustment."""

    @property
    def value(self) -> float:
        return undertaking_adjustment(*self.model_dump().values())


def _adjustment(value: Any) -> Any:
    if isinstance(value, bool):
        return value
    if isinstance(value, dict):
        return UndertakingAdjustment.model_validate(value).value
    return TypeAdapter(Spread).validate_python(value, strict=True)


# Stands for the file when [curve] is absent, and the rates model's own curve is used.
OWN_CURVE = "model:"


class CurveConfig(TableSource):
    method: Method = "smith_wilson"
    """`eiopa` is Smith-Wilson before 30 January 2027, and `solvency2_2027` from then."""
    compounding: Literal["annual", "continuous"] = "annual"
    """Of the file's zero rates."""
    ufr: Annotated[Rate, Field(gt=-0.05, lt=0.2)] | None = None
    """Ultimate forward rate, annually compounded. It changes by year, so it has no default."""
    last_liquid_point: Maturity | None = None
    """Quotes beyond it are left out, and the report says so. Default: the file's last maturity."""
    liquid_maturities: tuple[Maturity, ...] | None = Field(None, min_length=1)
    """Use the quotes of these maturities only."""
    convergence_period: float | None = Field(None, gt=0, le=200)
    """Years from the last liquid point to where the UFR is reached. Default: 40, or to year 60 if that is later."""
    alpha: float | None = Field(None, ge=0.001, le=2)
    """Speed of convergence. Default: EIOPA's search for Smith-Wilson; the regulation's value for 2027."""
    credit_risk_adjustment: Spread = 0.0
    """Taken off the quoted rates, as in `0.001` or `"10 bp"`."""
    coupon_frequency: int = Field(1, ge=1, le=13)
    """Coupons a year of par swaps."""
    volatility_adjustment: Annotated[bool | float, PlainValidator(_adjustment)] = False
    """A number; `true` for the one in EIOPA's workbook; or a table of the keys of the 2027 formula, below."""
    country: str | None = None
    """In EIOPA's workbook: a country's name or code, or a currency. Default: the configuration's currency."""
    first_smoothing_point: Maturity | None = None
    """2027: where extrapolation starts. Default: `last_liquid_point`, or 20 years for the euro."""
    llfr_weights: dict[Maturity, Annotated[Rate, Field(ge=0, le=1)]] | None = Field(None, min_length=1)
    """2027: each maturity's weight in the last liquid forward rate, as `{ 20 = 0.4, 30 = 0.6 }`."""
    phase_in: bool = False
    """2027: lower alpha in yearly steps until 2032."""
    decay_times: tuple[Annotated[float, Field(ge=0.01, le=100)], ...] | None = None
    """Fixes Nelson-Siegel's one or Svensson's two. Default: searched from 0.1 to 30 years."""
    par_swaps: TableSource | None = None
    """Par swap quotes to hold the curve against. They do not change it."""

    @field_validator("decay_times", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return value if isinstance(value, tuple) else (value,)

    @model_validator(mode="after")
    def _fits_method(self) -> Self:
        if self.decay_times and self.method not in ("nelson_siegel", "svensson"):
            raise ModelError(f"{self.method} has no decay times.", "Remove the key.", "decay_times")
        return self
