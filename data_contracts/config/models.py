"""The [rates] and [assets.NAME] sections. Their parameters and switches are whatever the chosen model declares."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from scenarium.data_contracts.config.base import Range, Section, one_of
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.tables import Rate, Span, TableSource, Term
from scenarium.data_contracts.findings import suggest
from scenarium.models.assets import ASSET_MODELS
from scenarium.models.assets.funds import CorporateBondFund, Fund
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.objective import Objective
from scenarium.models.currency.names import economy_of
from scenarium.models.errors import ModelError
from scenarium.models.model import Model
from scenarium.models.parameters import Switches, Value
from scenarium.models.rates import RATES_MODELS

_RATE: TypeAdapter[float] = TypeAdapter(Rate)


def _number_or_list(value: Any) -> Value:
    number = partial(_RATE.validate_python, strict=True)
    return tuple(map(number, value)) if isinstance(value, tuple) else number(value)


ParameterValue = Annotated[Value, PlainValidator(_number_or_list), PlainSerializer(lambda value: value)]


class WeightRule(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Span] = Field(init=False)

    weight: float = Field(ge=0)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return dict(self.__pydantic_extra__ or {})


class ModelConfig(Section):
    model_config = ConfigDict(extra="allow")
    registry: ClassVar[Mapping[str, type[Model]]]

    model: str
    """The model's name."""
    parameters: dict[str, ParameterValue] = Field(default_factory=dict)
    """A parameter that is given is not calibrated."""
    bounds: dict[str, Range] = Field(default_factory=dict)
    """Where calibration may look, as `name = [lowest, highest]`."""
    objective: Objective = "volatility"
    """The error that calibration minimises."""
    starts: int = Field(3, ge=1, le=100)
    """Starting points of the calibration."""
    filter: dict[str, Span] = Field(default_factory=dict)
    """Keep only the quotes in these ranges, as `{ expiry = [1, 20], strike_offset = ["-200bp", "200bp"] }`."""
    weights: tuple[WeightRule, ...] = ()
    """Rules that multiply the quotes' weights, as `[{ maturity = [5, 9], weight = 100 }]`."""
    duration: Annotated[Term, Field(gt=0, le=150)] | None = None
    """Centres a bell-shaped weight on the quotes that end then: at their maturity, or their expiry plus tenor."""
    duration_width: Annotated[Term, Field(gt=0)] | None = None
    """The standard deviation of that bell. Default: half the duration."""
    feller: bool = False
    """Make calibration keep Feller's condition, in the CIR models, Heston and Bates."""

    @property
    def switches(self) -> Switches:
        declared = self.registry[self.model].switches if self.model else {}
        defaults = {name: choices[0] for name, choices in declared.items()}
        return defaults | {name: str(value) for name, value in (self.model_extra or {}).items()}

    @property
    def has_deflator(self) -> bool:
        return not self.model or self.registry[self.model].has_deflator

    @property
    def search(self) -> Search:
        return Search(self.parameters, self.bounds, self.objective, self.starts, self.feller)

    @property
    def tables(self) -> dict[str, TableSource]:
        return {name: value for name, value in self if isinstance(value, TableSource)}

    @property
    def quote_tables(self) -> list[str]:
        return list(self.tables)

    @model_validator(mode="after")
    def _fits_model(self, info: ValidationInfo) -> Self:
        if self.model_fields_set <= set(self.tables):  # tables alone, where the model is optional
            return self
        family = self.registry[one_of(self.model, self.registry, "model", "model")]
        for key, value in (self.model_extra or {}).items():
            if key not in family.switches:
                raise ModelError("Unknown key.", suggest(key, [*type(self).model_fields, *family.switches]), key)
            one_of(str(value), family.switches[key], key, key)
        declared = {parameter.name: parameter for parameter in family.parameters}
        for name, value in self.parameters.items():
            declared[one_of(name, declared, f"{family.title} parameter", f"parameters.{name}")].check(value)
        for name, (low, high) in self.bounds.items():
            least, most = declared[one_of(name, declared, f"{family.title} parameter", f"bounds.{name}")].valid
            if low < least or high > most:
                raise ModelError("These bounds are too wide.", f"Keep within {least:g} to {most:g}.", f"bounds.{name}")
        if self.feller and not family.feller:
            raise ModelError(f"{family.title} has no Feller condition.", "Remove the key.", "feller")
        if len(self.quote_tables) > 1:
            raise ModelError("Both swaptions and caps are named.", "Calibrate to one of the two.", "caps")
        # A model with a curve of its own can fit everything but its volatility to the market's curve.
        needed = declared.keys() & {"volatility"} if getattr(family, "curve_parameters", ()) else declared
        missing = [name for name in needed if name not in self.parameters and declared[name].held_at(False) is None]
        estimating = (info.context or {}).get("estimating")
        if not estimating and (unseen := [n for n, p in declared.items() if p.historical and p.default is None]):
            for name in (name for name in unseen if name not in self.parameters):
                raise ModelError(
                    "This key is missing.", "Add it, or a history under [estimation].", f"parameters.{name}"
                )
        if missing and not (self.quote_tables or estimating or issubclass(family, Fund)):
            raise ModelError(
                f"There are no quotes to calibrate {', '.join(missing)} to.",
                "Name a file of quotes, or give these values under parameters.",
            )
        return self


class RatesConfig(ModelConfig):
    registry = RATES_MODELS

    swaptions: TableSource | None = None
    """The swaption quotes to calibrate to."""
    caps: TableSource | None = None
    """The cap quotes to calibrate to."""
    roughness_penalty: float = Field(1.0, ge=1e-4, le=1e6)
    """With `volatility_structure = "surface"`: more gives a smoother surface, and less a closer fit."""

    @property
    def search(self) -> Search:
        return replace(super().search, roughness_penalty=self.roughness_penalty)

    @model_validator(mode="after")
    def _fits_structure(self) -> Self:
        if self.switches.get("volatility_structure") != "surface":
            remedy = 'Remove the key, or set volatility_structure = "surface" in lmm or sabr_lmm.'
            if self.roughness_penalty != RatesConfig.model_fields["roughness_penalty"].default:
                raise ModelError("There is no surface to smooth.", remedy, "roughness_penalty")
            if "surface" in self.bounds:
                raise ModelError("There is no surface to calibrate.", remedy, "bounds.surface")
        elif "surface" in self.bounds and self.bounds["surface"][0] <= 0:
            cause = "The roughness is measured on the surface's log."
            raise ModelError(cause, "Give a lowest value above 0.", "bounds.surface")
        return self


class AssetConfig(ModelConfig):
    registry = ASSET_MODELS

    options: TableSource | None = None
    """The option quotes to calibrate to."""
    spot: float | None = Field(None, gt=0)
    """The asset's level on the valuation date, for options whose strikes, forwards or prices are in index points."""
    dividend_yield: Rate = Field(0.0, ge=-0.1, le=0.3)
    """Continuous income yield. A `forward` column among the options replaces it."""
    long_term_volatility: Annotated[Rate, Field(gt=0, le=1)] | None = None
    """A target for the implied volatility at the forward, met by scaling volatility after the last quote."""
    long_term_maturity: int | None = Field(None, ge=1)
    """The maturity of that target, in years. Default: the horizon."""
    holdings: Annotated[dict[str, Rate], FOREIGN_NAMES] = Field(default_factory=dict)
    """A fund's shares of other assets and of `cash`, as `{ equity = 0.6, cash = 0.4 }`. A home fund may also hold
    `"USD.equity"` or `"USD.cash"`, converted."""
    hedge_ratio: Rate = Field(0.0, ge=0, le=1)
    """The share of a fund's foreign holdings that it sells forward at every step."""
    credit: str | None = None
    """A corporate bond fund: the NAME of the `[credit.NAME]` whose bonds it holds."""
    rating: str | None = None
    """The rating that it buys. A `cirpp` model has only one, and needs none named."""

    @property
    def is_fund(self) -> bool:
        return issubclass(ASSET_MODELS[self.model], Fund)

    @property
    def earns_cash(self) -> bool:
        family = ASSET_MODELS[self.model]
        return issubclass(family, Fund) or family.earns_cash

    def fund(self) -> Fund:
        family = ASSET_MODELS[self.model]
        assert issubclass(family, Fund)
        values: dict[str, Any] = dict(self.parameters)
        for needed in (p.name for p in family.parameters if p.default is None and p.name not in values):
            raise ModelError("This key is missing.", "Add it.", f"parameters.{needed}")
        if issubclass(family, CorporateBondFund):
            if not self.credit:
                raise ModelError("This key is missing.", "Name a section [credit.NAME].", "credit")
            values |= {"credit": self.credit, "rating": self.rating or ""}
        return family(holdings=self.holdings, hedge_ratio=self.hedge_ratio, **values)

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        foreign = {"options", "spot", "long_term_volatility", "bounds"} if self.is_fund else {"holdings", "hedge_ratio"}
        foreign |= set() if self.has_deflator else {"options", "long_term_volatility"}
        foreign |= set() if issubclass(ASSET_MODELS[self.model], CorporateBondFund) else {"credit", "rating"}
        for key in sorted(foreign & self.model_fields_set):
            raise ModelError(f"{self.model} takes no {key}.", "Remove the key.", key)
        if self.hedge_ratio and not any(map(economy_of, self.holdings)):
            remedy = "Remove the key. A fund that it holds has a hedge_ratio of its own."
            raise ModelError("The fund has no foreign holding to hedge.", remedy, "hedge_ratio")
        if self.is_fund:
            self.fund()
        return self
