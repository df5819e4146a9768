"""The top-level keys, and what follows from them. Each section is checked here on its own."""

import re
import unicodedata
from functools import reduce
from operator import getitem
from typing import Annotated, Any, Self

from pydantic import Field, field_validator

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.checks import ADJUSTABLE, CheckConfig, SourcesConfig
from scenarium.data_contracts.config.driver_names import FACTOR, pairs_within, split_pair
from scenarium.data_contracts.config.economy import (
    EXCHANGE_RATE,
    EconomySections,
    ForeignConfig,
    ModelSections,
    plain_names,
)
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.models import AssetConfig
from scenarium.data_contracts.config.real_world import RealWorldConfig
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.config.simulation import SimulationConfig, ValidationConfig
from scenarium.data_contracts.config.stresses import StressesConfig
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.models.currency.names import CODE, ECONOMIES, economy_of, foreign_name, section_of
from scenarium.models.errors import ModelError
from scenarium.models.simulation.correlation import RATES, Pairs, repaired

_FOLDER_NAME = re.compile(r'(?![. ])[^\x00-\x1f/\\:*?"<>|]{1,80}(?<![. ])')


class Sections(EconomySections):
    name: str
    """Names the folder that the runs are kept in."""
    currency: str
    """Its three-letter code."""
    economies: dict[str, ForeignConfig] = Field(default_factory=dict, max_length=limits.ECONOMIES)
    """[Foreign economies](../methods/currencies.md) by their currency's code, as `[economies.USD]`. Each takes the
    sections `curve`, `rates`, `assets`, `inflation`, `credit` and `estimation` as at home, and `exchange_rate`."""
    real_world: RealWorldConfig | None = None
    histories: dict[str, TableSource] = Field(default_factory=dict)
    """Time series under your own names, as `[histories.euribor]`. Values after the valuation date are never used."""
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

    @field_validator("histories")
    @classmethod
    def _have_plain_names(cls, named: dict[str, Any]) -> dict[str, Any]:
        return plain_names(named)

    @field_validator("economies", mode="before")
    @classmethod
    def _are_under_codes(cls, named: Any) -> Any:
        for code in (code for code in named if not CODE.fullmatch(code)) if isinstance(named, dict) else ():
            raise ModelError(f"{code!r} is not a currency code.", "Write three capitals, as [economies.USD].", code)
        return named

    def threshold(self, check: str, key: str) -> float:
        given = getattr(self.checks.get(check), key, None)
        return ADJUSTABLE[check][key] if given is None else given

    def abroad(self, code: str) -> Self:
        """That economy as if it were the only one. Estimates and stresses are made for it from the whole."""
        own, prefix = self.economies[code], f"{section_of(code)}."
        sections = {key: getattr(own, key) for key in EconomySections.model_fields}
        sections |= {"currency": code, ECONOMIES: {}, "histories": {}, "estimation": None, "stresses": None}
        sections["correlations"] = pairs_within(code, self.correlations)
        sections["real_world"] = self.real_world and self.real_world.abroad(code)
        sections["checks"] = {name: check.under(prefix) for name, check in self.checks.items()}
        return self.model_copy(update=sections)

    @property
    def model_sections(self) -> ModelSections:
        """An exchange rate is a home model, under its currency's code."""
        rates = {code: ((ECONOMIES, code, EXCHANGE_RATE), each.exchange_rate) for code, each in self.economies.items()}
        return {**super().model_sections, **rates}

    @property
    def all_model_sections(self) -> ModelSections:
        return self.model_sections | {
            foreign_name(code, name): ((ECONOMIES, code, *path), section)
            for code, economy in self.economies.items()
            for name, (path, section) in economy.model_sections.items()
        }

    @property
    def all_assets(self) -> dict[str, AssetConfig]:
        foreign = self.economies.items()
        return self.assets | {
            foreign_name(code, n): asset for code, each in foreign for n, asset in each.assets.items()
        }

    @property
    def foreign_drivers(self) -> list[str]:
        """With each economy's plain `rates`."""
        return [
            name
            for code, economy in self.economies.items()
            for name in (code, *(foreign_name(code, own) for own in (RATES, *economy.drivers)))
        ]

    @property
    def estimations(self) -> list[EstimationConfig]:
        return [economy.estimation for economy in (self, *self.economies.values()) if economy.estimation]

    @property
    def estimates(self) -> bool:
        return bool(self.estimations)

    @property
    def stress_names(self) -> list[str]:
        return self.stresses.names(list(self.economies)) if self.stresses else []

    @property
    def names_factors(self) -> bool:
        return any(FACTOR.fullmatch(name) for pair in self.given_pairs for name in pair)

    @property
    def pairs(self) -> Pairs:
        repair = self.repair_correlations and not self.names_factors
        return repaired(self.given_pairs, self.drivers) if repair else self.given_pairs

    @property
    def given_pairs(self) -> Pairs:
        """Between home drivers."""
        return {pair: value for pair, value in self._all_pairs.items() if not any(map(self._is_foreign, pair))}

    @property
    def cross_pairs(self) -> Pairs:
        """Between economies, or with an exchange rate."""
        return {
            pair: value
            for pair, value in self._all_pairs.items()
            if economy_of(pair[0]) != economy_of(pair[1]) or set(pair) & set(self.economies)
        }

    @property
    def _all_pairs(self) -> Pairs:
        return {(split_pair(key)[0], split_pair(key)[1]): value for key, value in self.correlations.items()}

    def _is_foreign(self, driver: str) -> bool:
        return driver in self.economies or economy_of(driver) is not None

    @property
    def tables(self) -> dict[str, TableSource]:
        foreign = {
            f"{section_of(code)}.{key}": table
            for code, economy in self.economies.items()
            for key, table in economy.tables.items()
        }
        return super().tables | {f"histories.{name}": source for name, source in self.histories.items()} | foreign

    def settings(self) -> dict[str, Any]:
        """Everything that can change a result, defaults included. Where a file lies cannot."""
        settings = self.model_dump(mode="json", exclude={"schedule", "sources"})
        for path, section in self.all_model_sections.values():
            reduce(getitem, path, settings).update(section.switches)
        for key in self.tables:
            table = reduce(getitem, key.split("."), settings)
            del table["file"], table["service_url"]
        settings["simulation"]["balance_on"] = len(self.simulation.balance_on)
        # The order of the drivers decides which Sobol dimensions each one gets.
        orders = {"credit_order": [*self.credit], "foreign_order": self.foreign_drivers}
        return settings | {"asset_order": list(self.assets)} | {key: order for key, order in orders.items() if order}
