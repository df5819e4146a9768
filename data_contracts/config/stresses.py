"""The [stresses] section."""

import re
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from scenarium.data_contracts.config.base import Section, one_of
from scenarium.data_contracts.config.credit import CREDIT, credit_model_name
from scenarium.data_contracts.config.curve import Maturity, Spread
from scenarium.data_contracts.config.models import ParameterValue
from scenarium.data_contracts.config.tables import Rate, either
from scenarium.data_contracts.findings import suggest
from scenarium.models.curves.shocks import Direction
from scenarium.models.errors import ModelError

Hold = Literal["parameters", "volatilities"]
CERTAINTY_EQUIVALENT = "certainty_equivalent"
SPREAD_UP = "spread_up"
STANDARD = (
    "rates_up",
    "rates_down",
    "no_va",
    "rates_up_no_va",
    "rates_down_no_va",
    "equity_down",
    "property_down",
    SPREAD_UP,
    CERTAINTY_EQUIVALENT,
)
ASSET_CLASSES = ("equity_type_1", "equity_type_2", "properties", "spared_assets")
_NAME = re.compile(r"\w[\w+-]{0,59}")
_Shift = Annotated[Rate, Field(ge=-0.2, le=0.2)]
_Shifts = _Shift | Annotated[dict[Maturity, _Shift], Field(min_length=1)] | None
_SpreadShifts = _Shift | dict[str, _Shift | dict[str, _Shift]] | None


class StressConfig(Section):
    curve: Direction | None = None
    """Start from this shock of the standard formula: `rates_up` or `rates_down`."""
    curve_shift: Annotated[
        _Shifts, either(_Shifts, 'Write a rate within 20 %, as "50 bp", or a table by maturity.')
    ] = None
    """Added to the annual zero rates at every maturity: a number, or a table to interpolate, as
    `{ 1 = 0.01, 20 = 0 }`."""
    volatility_adjustment: Annotated[bool | Spread | None, either(bool | Spread, "Write a rate, true or false.")] = None
    """Replaces the curve's own: a number, `false` for none, or `true` for EIOPA's."""
    spreads: Literal["spread_up"] | None = None
    """`spread_up` applies the standard formula's loss to the quoted bonds of every credit model, after any shift."""
    spread_shift: Annotated[
        _SpreadShifts, either(_SpreadShifts, 'Write a rate within 20 %, as "50 bp", or a table by model and rating.')
    ] = None
    """Added to quoted spreads and CDS: a number, or a table by credit model and perhaps by rating, as
    `{ italy = "1 %", corporate = { BBB = "50 bp" } }`."""
    volatility_shift: dict[str, Annotated[Rate, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    """Added to a model's quoted volatilities, as `{ rates = "10 bp", equity = "2 %" }`; the model is fitted again. For
    rates it is normal volatility. Without quotes it is added to the parameter `volatility`."""
    correlations: dict[str, Annotated[Rate, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    """Pairs that replace those of `[correlations]`."""
    parameters: dict[str, dict[str, ParameterValue]] = Field(default_factory=dict)
    """New values by model, as `{ rates.mean_reversion = 0.05, credit.italy.recovery = 0.3 }`."""
    initial_shock: dict[str, Annotated[Rate, Field(gt=-1, le=10)]] = Field(default_factory=dict)
    """An asset's instant change in value, as `{ equity = -0.25 }`."""
    hold: Hold | None = None
    """Replaces `stresses.hold`."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _credit_models_by_full_name(cls, given: object) -> object:
        """TOML reads `credit.NAME.key` as three tables. An asset may be named credit too, but holds no tables."""
        nested = given.get(CREDIT) if isinstance(given, dict) else None
        if not isinstance(given, dict) or not isinstance(nested, dict):
            return given
        by_model = {name: values for name, values in given.items() if name != CREDIT}
        for key, value in nested.items():
            if isinstance(value, dict):
                by_model[credit_model_name(key)] = by_model.get(credit_model_name(key), {}) | value
            else:
                by_model.setdefault(CREDIT, {})[key] = value
        return by_model if nested else given

    @property
    def moves_curve(self) -> bool:
        return not (self.curve is None and self.curve_shift is None and self.volatility_adjustment is None)

    @property
    def moves_models(self) -> bool:
        moves_spreads = self.spreads or self.spread_shift
        return self.moves_curve or bool(self.volatility_shift or self.correlations or self.parameters or moves_spreads)


class StressesConfig(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, StressConfig] = Field(init=False)

    standard: tuple[str, ...] = ()
    """Any of `rates_up`, `rates_down`, `no_va`, `rates_up_no_va`, `rates_down_no_va`, `equity_down`, `property_down`,
    `spread_up` and `certainty_equivalent`."""
    hold: Hold = "parameters"
    """What stays fixed under a stress: the calibrated parameters, or the market's volatilities, fitted again."""
    rules: Literal[2015, 2027] | None = None
    """Whose shocks. Default: 2027 from 30 January 2027, or on a curve of that method; else 2015."""
    equity_type_1: tuple[str, ...] | None = None
    """The assets that `equity_down` lowers by 39 % plus the symmetric adjustment. Default: the one named `equity`."""
    equity_type_2: tuple[str, ...] = ()
    """Those that it lowers by 49 % plus the adjustment."""
    properties: tuple[str, ...] | None = None
    """Those that `property_down` lowers by 25 %. Default: the one named `property`."""
    spared_assets: tuple[str, ...] = ()
    """Those that neither is meant to lower. Any other asset that is no fund and in no class draws a warning."""
    symmetric_adjustment: Annotated[Rate, Field(ge=-0.13, le=0.13)] | None = None
    """EIOPA's figure for the date. Without it, 0 is taken, with a warning."""

    @property
    def own(self) -> dict[str, StressConfig]:
        return dict(self.__pydantic_extra__ or {})

    @property
    def names(self) -> list[str]:
        return [*dict.fromkeys(self.standard), *self.own]

    @model_validator(mode="before")
    @classmethod
    def _only_tables_are_stresses(cls, values: object) -> object:
        for key, value in values.items() if isinstance(values, dict) else ():
            if key not in cls.model_fields and not isinstance(value, dict):
                raise ModelError("Unknown key.", suggest(key, cls.model_fields), key)
        return values

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        for name in self.standard:
            one_of(name, STANDARD, "standard stress", "standard")
        # Configurations from before credit may have a spread_up of their own.
        taken = {*STANDARD, "base", "scenarios"} - ({SPREAD_UP} - set(self.standard))
        for name in self.own:
            if not _NAME.fullmatch(name) or name.lower() in taken:
                remedy = "Use up to 60 letters, digits, _, + or -, and no name that is standard or already taken."
                raise ModelError(f"{name!r} cannot name a stress.", remedy, name)
            taken.add(name.lower())
        return self
