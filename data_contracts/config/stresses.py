"""The [stresses] section."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from scenarium.data_contracts.config.base import Section, one_of
from scenarium.data_contracts.config.credit import CREDIT
from scenarium.data_contracts.config.curve import Maturity, Spread
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.models import ParameterValue
from scenarium.data_contracts.config.tables import Rate, either
from scenarium.data_contracts.findings import suggest
from scenarium.models.currency.names import CODE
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
# Each stands for one set a currency, such as currency_down_USD.
CURRENCY_MOVES = ("currency_up", "currency_down")
CURRENCY_STRESS = re.compile(rf"({'|'.join(CURRENCY_MOVES)})_({CODE.pattern})")
ASSET_CLASSES = ("equity_type_1", "equity_type_2", "properties", "spared_assets")
_NAME = re.compile(r"\w[\w+-]{0,59}")
_Shift = Annotated[Rate, Field(ge=-0.2, le=0.2)]
_Change = Annotated[Rate, Field(gt=-1, le=10)]
_Shifts = _Shift | Annotated[dict[Maturity, _Shift], Field(min_length=1)] | None
_SpreadShifts = _Shift | dict[str, _Shift | dict[str, _Shift]] | None


def _gather(model: str, values: dict[str, object], by_model: dict[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, dict):
            _gather(f"{model}.{key}", value, by_model)
        else:
            by_model.setdefault(model, {})[key] = value


class StressConfig(Section):
    curve: Direction | None = None
    """Start from this shock of the standard formula: `rates_up` or `rates_down`."""
    currencies: tuple[str, ...] | None = Field(None, min_length=1)
    """The economies that `curve`, `curve_shift`, `volatility_adjustment`, `spreads` and a `spread_shift` of one number
    move. Default: all; but a volatility adjustment given as a number is the home one's."""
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
    volatility_shift: Annotated[dict[str, Annotated[Rate, Field(ge=-1, le=1)]], FOREIGN_NAMES] = Field(
        default_factory=dict
    )
    """Added to a model's quoted volatilities, as `{ rates = "10 bp", equity = "2 %" }`; the model is fitted again. For
    rates it is normal volatility. Without quotes it is added to the parameter `volatility`."""
    correlations: dict[str, Annotated[Rate, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    """Pairs that replace those of `[correlations]`."""
    parameters: dict[str, dict[str, ParameterValue]] = Field(default_factory=dict)
    """New values by model, as `{ rates.mean_reversion = 0.05, credit.italy.recovery = 0.3 }`."""
    initial_shock: Annotated[dict[str, _Change], FOREIGN_NAMES] = Field(default_factory=dict)
    """An asset's instant change in value, in its own currency, as `{ equity = -0.25, "USD.equity" = -0.3 }`."""
    exchange_rate_shock: dict[str, Annotated[Rate, Field(gt=-1, lt=1)]] = Field(default_factory=dict)
    """The instant change in a foreign currency's home price, as `{ USD = -0.1 }`, whichever way its pair is quoted."""
    hold: Hold | None = None
    """Replaces `stresses.hold`."""

    @field_validator("parameters", mode="before")
    @classmethod
    def _models_by_full_name(cls, given: object) -> object:
        """TOML reads `credit.NAME.key` and `USD.rates.key` as tables in tables. No parameter is a table."""
        if not isinstance(given, dict):
            return given
        by_model: dict[str, object] = {}
        for name, values in given.items():
            if isinstance(values, dict) and values and (name.startswith(CREDIT) or CODE.match(name)):
                _gather(name, values, by_model)
            else:
                by_model[name] = values
        return by_model

    @model_validator(mode="after")
    def _currencies_confine_something(self) -> Self:
        if self.currencies and not (self.moves_curve or self.spreads or isinstance(self.spread_shift, float)):
            remedy = 'Remove it. Under the other keys, name what is foreign in full, as "USD.equity".'
            raise ModelError("This key confines moves of curves and spreads, and there is none.", remedy, "currencies")
        return self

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
    `spread_up`, `currency_up`, `currency_down` and `certainty_equivalent`. Those on currencies make a set for each,
    such as `currency_down_USD`, which may also be listed alone."""
    hold: Hold = "parameters"
    """What stays fixed under a stress: the calibrated parameters, or the market's volatilities, fitted again."""
    rules: Literal[2015, 2027] | None = None
    """Whose shocks. Default: 2027 from 30 January 2027, or on a curve of that method; else 2015."""
    equity_type_1: tuple[str, ...] | None = None
    """The assets that `equity_down` lowers by 39 % plus the symmetric adjustment. Default: each economy's `equity`."""
    equity_type_2: tuple[str, ...] = ()
    """Those that it lowers by 49 % plus the adjustment."""
    properties: tuple[str, ...] | None = None
    """Those that `property_down` lowers by 25 %. Default: each economy's `property`."""
    spared_assets: tuple[str, ...] = ()
    """Those that neither is meant to lower. Any other asset that is no fund and in no class draws a warning."""
    symmetric_adjustment: Annotated[Rate, Field(ge=-0.13, le=0.13)] | None = None
    """EIOPA's figure for the date. Without it, 0 is taken, with a warning."""

    currency_shocks: dict[str, Annotated[Rate, Field(ge=0, lt=1)]] = Field(default_factory=dict)
    """The size of `currency_up` and `currency_down`, as `{ USD = 0.2 }`. Default: 25 %, or the regulation's figure for
    a currency pegged to the euro."""

    @property
    def own(self) -> dict[str, StressConfig]:
        return dict(self.__pydantic_extra__ or {})

    def standard_sets(self, currencies: Sequence[str]) -> list[str]:
        sets = ([f"{n}_{code}" for code in currencies] if n in CURRENCY_MOVES else [n] for n in self.standard)
        return list(dict.fromkeys(name for names in sets for name in names))

    def names(self, currencies: Sequence[str]) -> list[str]:
        return [*self.standard_sets(currencies), *self.own]

    @model_validator(mode="before")
    @classmethod
    def _only_tables_are_stresses(cls, values: object) -> object:
        for key, value in values.items() if isinstance(values, dict) else ():
            if key not in cls.model_fields and not isinstance(value, dict):
                raise ModelError("Unknown key.", suggest(key, cls.model_fields), key)
        return values

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        for name in (name for name in self.standard if not CURRENCY_STRESS.fullmatch(name)):
            one_of(name, (*STANDARD, *CURRENCY_MOVES), "standard stress", "standard")
        # Configurations from before credit may have a spread_up of their own.
        taken = {*STANDARD, "base", "scenarios"} - ({SPREAD_UP} - set(self.standard))
        for name in self.own:
            if not _NAME.fullmatch(name) or name.lower() in taken:
                remedy = "Use up to 60 letters, digits, _, + or -, and no name that is standard or already taken."
                raise ModelError(f"{name!r} cannot name a stress.", remedy, name)
            taken.add(name.lower())
        return self
