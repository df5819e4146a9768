"""The kinds of product, each with its keys."""

import datetime as dt
from collections.abc import Sequence

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.loading import parse_toml, validated
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.accounts import UnitLinkedSettings, VariableAnnuitySettings
from scenarium.data_contracts.products.death_floor import DeathFloorSettings
from scenarium.data_contracts.products.pension import PensionSettings
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.products.with_profits import WithProfitsSettings

KINDS: dict[str, type[ProductSettings]] = {
    "unit_linked": UnitLinkedSettings,
    "variable_annuity": VariableAnnuitySettings,
    "death_floor": DeathFloorSettings,
    "indexed_pension": PensionSettings,
    "with_profits": WithProfitsSettings,
}


def parse_product(file: InputFile, date: dt.date, overrides: Sequence[str] = ()) -> ProductSettings:
    raw = parse_toml(file.content, file.source, date, overrides)
    with blaming(file.source, ""):
        return validated(KINDS[one_of(str(raw.get("kind", "")), KINDS, "kind of product", "kind")], raw, file.source)
