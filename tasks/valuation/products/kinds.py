"""The kinds of product. One is registered here with its keys and the function that builds it."""

import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from scenarium.data_contracts import limits, locations
from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.config.loading import parse_toml, validated
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.accounts import UnitLinkedSettings, VariableAnnuitySettings
from scenarium.data_contracts.products.death_floor import DeathFloorSettings
from scenarium.data_contracts.products.inputs import PRODUCT, ProductInputs
from scenarium.data_contracts.products.pension import PensionSettings
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.products.with_profits import WithProfitsSettings
from scenarium.models.liabilities.product import Product
from scenarium.tasks.ingestion.transfer import read_location
from scenarium.tasks.valuation.products import accounts, death_floor, pension, with_profits
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis

KINDS: dict[str, tuple[type[ProductSettings], Callable[[Any, Assumptions, Basis], Product]]] = {
    "unit_linked": (UnitLinkedSettings, accounts.build),
    "variable_annuity": (VariableAnnuitySettings, accounts.build),
    "death_floor": (DeathFloorSettings, death_floor.build),
    "indexed_pension": (PensionSettings, pension.build),
    "with_profits": (WithProfitsSettings, with_profits.build),
}


def read_product(path: Path, date: dt.date, overrides: Sequence[str] = (), tables: bool = True) -> ProductInputs:
    own = InputFile(PRODUCT, path.name, read_location(str(path), str(path), SourcesConfig()))
    raw = parse_toml(own.content, own.source, date, overrides)
    with blaming(own.source, ""):
        settings = validated(
            KINDS[one_of(str(raw.get("kind", "")), KINDS, "kind of product", "kind")][0], raw, own.source
        )
    files = {PRODUCT: own}
    for role, table in settings.tables.items() if tables else ():
        with blaming(own.source, role):
            shown = locations.with_date(table.file, date)
            content = read_location(locations.resolve(shown, path.parent), shown, SourcesConfig(), limits.POLICY_BYTES)
        files[role] = InputFile(role, shown, content)
    return ProductInputs(date, settings, files, tuple(overrides))


def build_product(tables: Assumptions, basis: Basis, term: int | None = None) -> Product:
    """`term` replaces the product's own."""
    settings = tables.inputs.settings.model_copy(update={"term": term}) if term else tables.inputs.settings
    with blaming(tables.inputs.file, ""):
        return KINDS[settings.kind][1](settings, tables, basis)
