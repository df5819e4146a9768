"""The sections that every economy has, at home or under [economies.CODE]."""

import re
from typing import Any

from pydantic import Field, field_validator, model_validator

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.credit import CREDIT, CreditConfig, credit_model_name
from scenarium.data_contracts.config.curve import OWN_CURVE, CurveConfig
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.exchange_rate import ExchangeRateConfig
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.models import AssetConfig, ModelConfig, RatesConfig
from scenarium.data_contracts.config.tables import TableSource
from scenarium.models.errors import ModelError
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES

EXCHANGE_RATE = "exchange_rate"
ModelSections = dict[str, tuple[tuple[str, ...], ModelConfig]]
_ASSET_NAME = re.compile(r"[^\x00-\x1f/.]{1,60}")
_CREDIT_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_RESERVED_ASSETS = (RATES, "inflation", "cash")


def plain_names(named: dict[str, Any], reserved: tuple[str, ...] = ()) -> dict[str, Any]:
    for name in named:
        if not _ASSET_NAME.fullmatch(name) or name in reserved:
            remedy = f"Use up to 60 characters, without a dot or a slash, and not {', '.join(_RESERVED_ASSETS)}."
            raise ModelError(f"{name!r} cannot be used as a name.", remedy, name)
    return named


class EconomySections(Section):
    curve: CurveConfig
    rates: RatesConfig | None = None
    assets: dict[str, AssetConfig] = Field(default_factory=dict, max_length=limits.ASSETS)
    inflation: InflationConfig | None = None
    credit: dict[str, CreditConfig] = Field(default_factory=dict, max_length=limits.ASSETS)
    estimation: EstimationConfig | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_lack_a_curve(cls, values: Any) -> Any:
        rates = values.get("rates") if isinstance(values, dict) else None
        family = RATES_MODELS.get(str(rates.get("model"))) if isinstance(rates, dict) else None
        return {"curve": OWN_CURVE} | values if family and family.curve_parameters else values

    @field_validator("assets")
    @classmethod
    def _distinct_from_drivers(cls, named: dict[str, Any]) -> dict[str, Any]:
        return plain_names(named, _RESERVED_ASSETS)

    @field_validator("credit")
    @classmethod
    def _name_groups(cls, named: dict[str, Any]) -> dict[str, Any]:
        for name in named:
            if not _CREDIT_NAME.fullmatch(name) or [other.lower() for other in named].count(name.lower()) > 1:
                remedy = "Use up to 40 letters, digits, _ or -, from a letter on, and not another's name in other case."
                raise ModelError(f"{name!r} cannot name a credit model.", remedy, name)
        return named

    @property
    def drivers(self) -> list[str]:
        """Those outside the rates model."""
        assets = [name for name, asset in self.assets.items() if not asset.is_fund]
        return [*assets, *(self.inflation.drivers if self.inflation else ()), *map(credit_model_name, self.credit)]

    @property
    def model_sections(self) -> ModelSections:
        """Each model's section and the path to it, under the model's name."""
        sections: dict[str, tuple[tuple[str, ...], ModelConfig | None]] = {RATES: ((RATES,), self.rates)}
        sections |= {name: (("assets", name), asset) for name, asset in self.assets.items()}
        sections["inflation"] = (("inflation",), self.inflation)
        sections |= {credit_model_name(name): ((CREDIT, name), credit) for name, credit in self.credit.items()}
        return {name: (path, section) for name, (path, section) in sections.items() if section and section.model}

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
        return tables


class ForeignConfig(EconomySections):
    rates: RatesConfig
    exchange_rate: ExchangeRateConfig

    @property
    def tables(self) -> dict[str, TableSource]:
        return super().tables | {f"{EXCHANGE_RATE}.{key}": table for key, table in self.exchange_rate.tables.items()}
