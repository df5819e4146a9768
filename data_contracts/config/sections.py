"""The top-level keys, and what follows from them. Each section is checked here on its own."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator, model_validator

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.checks import ADJUSTABLE, CheckConfig, SourcesConfig
from scenarium.data_contracts.config.credit import CREDIT, CreditConfig, credit_model_name
from scenarium.data_contracts.config.curve import OWN_CURVE, CurveConfig
from scenarium.data_contracts.config.driver_names import FACTOR, split_pair
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.models import AssetConfig, ModelConfig, RatesConfig
from scenarium.data_contracts.config.real_world import RealWorldConfig
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.config.simulation import SimulationConfig, ValidationConfig
from scenarium.data_contracts.config.stresses import StressesConfig
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.models.errors import ModelError
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES, Pairs, repaired

_FOLDER_NAME = re.compile(r'(?![. ])[^\x00-\x1f/\\:*?"<>|]{1,80}(?<![. ])')
_ASSET_NAME = re.compile(r"[^\x00-\x1f/.]{1,60}")
_CREDIT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_RESERVED_ASSETS = (RATES, "inflation", "cash")


class Sections(Section):
    name: str
    """Names the folder that the runs are kept in."""
    currency: str
    """Its three-letter code."""
    curve: CurveConfig
    rates: RatesConfig | None = None
    assets: dict[str, AssetConfig] = Field(default_factory=dict, max_length=limits.ASSETS)
    inflation: InflationConfig | None = None
    credit: dict[str, CreditConfig] = Field(default_factory=dict, max_length=limits.ASSETS)
    real_world: RealWorldConfig | None = None
    histories: dict[str, TableSource] = Field(default_factory=dict)
    """Time series under your own names, as `[histories.euribor]`. Values after the valuation date are never used."""
    estimation: EstimationConfig | None = None
    stresses: StressesConfig | None = None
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

    @field_validator("credit")
    @classmethod
    def _name_groups(cls, named: dict[str, Any]) -> dict[str, Any]:
        for name in named:
            if not _CREDIT_NAME.fullmatch(name) or [other.lower() for other in named].count(name.lower()) > 1:
                remedy = "Use up to 40 letters, digits, _ or -, from a letter on, and not another's name in other case."
                raise ModelError(f"{name!r} cannot name a credit model.", remedy, name)
        return named

    def threshold(self, check: str, key: str) -> float:
        given = getattr(self.checks.get(check), key, None)
        return ADJUSTABLE[check][key] if given is None else given

    @property
    def drivers(self) -> list[str]:
        """Those outside the rates model."""
        assets = [name for name, asset in self.assets.items() if not asset.is_fund]
        return [*assets, *(self.inflation.drivers if self.inflation else ()), *map(credit_model_name, self.credit)]

    @property
    def model_sections(self) -> dict[str, tuple[tuple[str, ...], ModelConfig]]:
        """Each model's section and the path to it, under the model's name."""
        sections: dict[str, tuple[tuple[str, ...], ModelConfig | None]] = {RATES: ((RATES,), self.rates)}
        sections |= {name: (("assets", name), asset) for name, asset in self.assets.items()}
        sections["inflation"] = (("inflation",), self.inflation)
        sections |= {credit_model_name(name): ((CREDIT, name), credit) for name, credit in self.credit.items()}
        return {name: (path, section) for name, (path, section) in sections.items() if section and section.model}

    @property
    def names_factors(self) -> bool:
        return any(FACTOR.fullmatch(name) for pair in self.given_pairs for name in pair)

    @property
    def pairs(self) -> Pairs:
        repair = self.repair_correlations and not self.names_factors
        return repaired(self.given_pairs, self.drivers) if repair else self.given_pairs

    @property
    def given_pairs(self) -> Pairs:
        return {(split_pair(key)[0], split_pair(key)[1]): value for key, value in self.correlations.items()}

    @property
    def tables(self) -> dict[str, TableSource]:
        """Every table to read, under the key that names it."""
        tables: dict[str, TableSource] = {} if self.curve.file == OWN_CURVE else {"curve": self.curve}
        if self.curve.par_swaps:
            tables["curve.par_swaps"] = self.curve.par_swaps
        assets = [(f"assets.{name}", asset) for name, asset in self.assets.items()]
        credit = [(credit_model_name(name), section) for name, section in self.credit.items()]
        for key, section in (("rates", self.rates), *assets, ("inflation", self.inflation), *credit):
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
        for name, credit in self.credit.items():
            settings[CREDIT][name] |= credit.switches
        for key in self.tables:
            section = settings
            for part in key.split("."):
                section = section[part]
            del section["file"], section["service_url"]
        settings["simulation"]["balance_on"] = len(self.simulation.balance_on)
        # The order of the assets decides which Sobol dimensions each one gets.
        return settings | {"asset_order": list(self.assets)} | ({"credit_order": [*self.credit]} if self.credit else {})
