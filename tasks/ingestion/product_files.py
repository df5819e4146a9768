"""Reading a product's file and its tables: for a valuation, or as inputs of a balanced run."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from scenarium.data_contracts import limits, locations
from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.products.inputs import PRODUCT, ProductInputs
from scenarium.data_contracts.products.kinds import parse_product
from scenarium.tasks.ingestion.transfer import CONFIG_FOLDER, read_location


def read_product(path: Path, date: dt.date, overrides: Sequence[str] = (), tables: bool = True) -> ProductInputs:
    own = InputFile(PRODUCT, path.name, read_location(str(path), str(path), SourcesConfig()))
    settings = parse_product(own, date, overrides)
    files = {PRODUCT: own}
    for role, table in settings.tables.items() if tables else ():
        with blaming(own.source, role):
            shown = locations.with_date(table.file, date)
            content = _read_table(shown, path.parent)
        files[role] = InputFile(role, shown, content)
    return ProductInputs(date, settings, files, tuple(overrides))


def _read_table(shown: str, folder: Path) -> bytes:
    try:
        return read_location(locations.resolve(shown, folder), shown, SourcesConfig(), limits.POLICY_BYTES)
    except InputError as error:
        own = "the product's folder"
        raise InputError(replace(f, remedy=f.remedy.replace(CONFIG_FOLDER, own)) for f in error.findings) from None


def files_to_balance_on(path: Path, position: int, date: dt.date) -> Iterator[InputFile]:
    return (replace(file, role=_prefix(position) + role) for role, file in read_product(path, date).files.items())


def products_among(inputs: Inputs) -> Iterator[ProductInputs]:
    for prefix in map(_prefix, range(len(inputs.config.simulation.balance_on))):
        roles = (role.removeprefix(prefix) for role in inputs.files if role.startswith(prefix))
        files = {role: replace(inputs.files[prefix + role], role=role) for role in roles}
        yield ProductInputs(inputs.date, parse_product(files[PRODUCT], inputs.date), files, ())


def _prefix(position: int) -> str:
    return f"simulation.balance_on.{position + 1}."
