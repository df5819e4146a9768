"""The whole configuration."""

import re
import unicodedata
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.base import Section, one_of
from scenarium.data_contracts.config.checks import ADJUSTABLE, CheckConfig, SourcesConfig
from scenarium.data_contracts.config.curve import OWN_CURVE, CurveConfig
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.models import AssetConfig, RatesConfig
from scenarium.data_contracts.config.real_world import RealWorldConfig
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.config.simulation import SimulationConfig, ValidationConfig
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.models.errors import ModelError
from scenarium.models.inflation.jarrow_yildirim import DRIVERS
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES, Correlations, Pairs, repaired
from scenarium.models.simulation.economy import holding_order

_FOLDER_NAME = re.compile(r'(?![. ])[^\x00-\x1f/\\:*?"<>|]{1,80}(?<![. ])')
_ASSET_NAME = re.compile(r"[^\x00-\x1f/.]{1,60}")
_RESERVED_ASSETS = (RATES, "inflation", "cash")
_FACTOR = re.compile(rf"{RATES}\.\d+")


class Config(Section):
    name: str
    """Names the folder that the runs are kept in."""
    currency: str
    """Its three-letter code."""
    curve: CurveConfig
    rates: RatesConfig | None = None
    assets: dict[str, AssetConfig] = Field(default_factory=dict, max_length=limits.ASSETS)
    inflation: InflationConfig | None = None
    real_world: RealWorldConfig | None = None
    histories: dict[str, TableSource] = Field(default_factory=dict)
    """Time series under your own names, as `[histories.euribor]`. Values after the valuation date are never used."""
    estimation: EstimationConfig | None = None
    correlations: dict[str, Annotated[Rate, Field(ge=-1, le=1)]] = Field(default_factory=dict)
    """Between models, as `"rates/equity" = 0.2`. A pair that is not named is zero."""
    repair_correlations: bool = False
    """Replace an impossible matrix by the nearest valid one, and report the change."""
    simulation: SimulationConfig = SimulationConfig()
    validation: ValidationConfig = ValidationConfig()
    checks: dict[str, CheckConfig] = Field(default_factory=dict)
    schedule: ScheduleConfig = ScheduleConfig()
    sources: SourcesConfig = SourcesConfig()

    @model_validator(mode="before")
    @classmethod
    def _may_lack_a_curve(cls, values: Any) -> Any:
        rates = values.get("rates") if isinstance(values, dict) else None
        family = RATES_MODELS.get(str(rates.get("model"))) if isinstance(rates, dict) else None
        return {"curve": OWN_CURVE} | values if family and family.curve_parameters else values

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not _FOLDER_NAME.fullmatch(name) or name.lower() == "ledger":
            raise ModelError(
                f"{name!r} cannot name a folder of runs.",
                'Use up to 80 characters: no / \\ : * ? " < > |, no dot or space at either end, and not "ledger".',
            )
        return unicodedata.normalize("NFC", name)

    @field_validator("currency")
    @classmethod
    def _is_a_code(cls, currency: str) -> str:
        code = unicodedata.normalize("NFKC", currency).strip().upper()
        if not re.fullmatch("[A-Z]{3}", code):
            raise ModelError(f"{currency!r} is not a currency code.", "Write three letters, such as EUR.")
        return code

    @field_validator("assets", "histories")
    @classmethod
    def _distinct_from_drivers(cls, named: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        for name in named:
            if not _ASSET_NAME.fullmatch(name) or (name in _RESERVED_ASSETS and info.field_name == "assets"):
                remedy = f"Use up to 60 characters, without a dot or a slash, and not {', '.join(_RESERVED_ASSETS)}."
                raise ModelError(f"{name!r} cannot be used as a name.", remedy, name)
        return named

    @model_validator(mode="after")
    def _checks_exist(self) -> Self:
        for name, check in self.checks.items():
            thresholds = ADJUSTABLE[one_of(name, ADJUSTABLE, "adjustable check", f"checks.{name}")]
            for key in check.model_fields_set - {"severity", "waive", "tables", *thresholds}:
                raise ModelError("This check has no such threshold.", "Remove the key.", f"checks.{name}.{key}")
            for table in check.tables or ():
                one_of(table, self.tables, "table", f"checks.{name}.tables")
        return self

    def threshold(self, check: str, key: str) -> float:
        given = getattr(self.checks.get(check), key, None)
        return ADJUSTABLE[check][key] if given is None else given

    @model_validator(mode="after")
    def _correlations_hold(self) -> Self:
        seen: set[frozenset[str]] = set()
        for key in self.correlations:
            self._check_pair(key, seen)
        # A factor's correlations can only be judged once the rates model is calibrated.
        if not self._names_factors:
            try:
                Correlations.assemble(self.pairs, np.eye(1), np.ones(1), self.drivers)
            except ModelError as error:
                raise ModelError(error.cause, error.remedy, "correlations") from None
        return self

    def _check_pair(self, key: str, seen: set[frozenset[str]]) -> None:
        place, names = f'correlations."{key}"', _split(key)
        if len(set(names)) != 2 or len(names) != 2:
            raise ModelError("This is not a pair.", 'Name two drivers, as in "rates/equity".', place)
        for name in names:
            if not _FACTOR.fullmatch(name):
                one_of(name, [RATES, *self.drivers], "driver", place)
        if not set(names) & set(self.drivers) or set(names) == set(DRIVERS):
            raise ModelError("This correlation lies inside one model.", "Set it as a parameter.", place)
        plain = frozenset(RATES if _FACTOR.fullmatch(name) else name for name in names)
        plain_seen = [pair for pair in seen if {RATES if _FACTOR.fullmatch(n) else n for n in pair} == plain]
        if frozenset(names) in seen or plain in seen or (RATES in names and plain_seen):
            remedy = "Name each pair once, and for one asset either rates or its factors, not both."
            raise ModelError("This correlation is given twice.", remedy, place)
        seen.add(frozenset(names))

    @model_validator(mode="after")
    def _holdings_exist(self) -> Self:
        for name, asset in self.assets.items():
            for holding in asset.holdings:
                one_of(holding, [*self.assets, "cash"], "asset", f"assets.{name}.holdings")
        holding_order({name: asset.holdings for name, asset in self.assets.items()})
        return self

    @model_validator(mode="after")
    def _premia_fit(self) -> Self:
        if self.simulation.measure != "real_world":
            return self
        if self.real_world is None:
            raise ModelError("This section is missing.", "Add the risk premia, such as excess_returns.", "real_world")
        for name in self.real_world.excess_returns:
            one_of(name, [name for name in self.drivers if name in self.assets], "asset", "real_world.excess_returns")
        model, key = self.rates.model if self.rates else "", "real_world.market_prices_of_risk"
        for name in self.real_world.market_prices_of_risk:
            plain = RATES if _FACTOR.fullmatch(name) else name
            one_of(
                plain, [RATES, *(name for name in self.drivers if name in DRIVERS)], "rates or inflation driver", key
            )
            if plain == RATES and model.startswith("cir"):
                raise ModelError(
                    "A CIR model has no constant price of risk.", "Use cirpp with excess_over_forward.", key
                )
        if self.real_world.excess_over_forward is not None and model != "cirpp":
            raise ModelError("This key is for cirpp.", "Use market_prices_of_risk.", "real_world.excess_over_forward")
        return self

    @model_validator(mode="after")
    def _histories_exist(self) -> Self:
        if self.estimation:
            for key, name in self.estimation.histories.items():
                one_of(name, self.histories, "history", f"estimation.{key}")
            for name in self.estimation.assets:
                one_of(name, [driver for driver in self.drivers if driver in self.assets], "asset", "estimation.assets")
            for name in self.estimation.excess_weights:
                one_of(name, self.estimation.assets, "asset with a history", "estimation.excess_weights")
        return self

    @property
    def drivers(self) -> list[str]:
        """Those outside the rates model."""
        assets = [name for name, asset in self.assets.items() if not asset.is_fund]
        return [*assets, *(DRIVERS if self.inflation and self.inflation.model else ())]

    @property
    def _names_factors(self) -> bool:
        return any(_FACTOR.fullmatch(name) for pair in self.given_pairs for name in pair)

    @property
    def pairs(self) -> Pairs:
        repair = self.repair_correlations and not self._names_factors
        return repaired(self.given_pairs, self.drivers) if repair else self.given_pairs

    @property
    def given_pairs(self) -> Pairs:
        return {(_split(key)[0], _split(key)[1]): value for key, value in self.correlations.items()}

    @property
    def tables(self) -> dict[str, TableSource]:
        """Every table to read, under the key that names it."""
        tables: dict[str, TableSource] = {} if self.curve.file == OWN_CURVE else {"curve": self.curve}
        if self.curve.par_swaps:
            tables["curve.par_swaps"] = self.curve.par_swaps
        assets = [(f"assets.{name}", asset) for name, asset in self.assets.items()]
        for key, section in (("rates", self.rates), *assets, ("inflation", self.inflation)):
            tables |= {f"{key}.{name}": source for name, source in (section.tables if section else {}).items()}
        return tables | {f"histories.{name}": source for name, source in self.histories.items()}

    def settings(self) -> dict[str, Any]:
        """Everything that can change a result, defaults included. Where a file lies cannot."""
        settings = self.model_dump(mode="json", exclude={"schedule", "sources"})
        if self.rates:
            settings["rates"] |= self.rates.switches
        if self.inflation:
            settings["inflation"] |= self.inflation.switches
        for name, asset in self.assets.items():
            settings["assets"][name] |= asset.switches
        for key in self.tables:
            section = settings
            for part in key.split("."):
                section = section[part]
            del section["file"], section["service_url"]
        # The order of the assets decides which Sobol dimensions each one gets.
        return settings | {"asset_order": list(self.assets)}


def _split(key: str) -> list[str]:
    return [name.strip() for name in key.split("/")]
