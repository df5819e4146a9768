"""Reading a configuration and the files that it names."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.inputs import CONFIGURATION, Inputs
from scenarium.data_contracts.locations import with_date
from scenarium.tasks.ingestion.fetching import fetch
from scenarium.tasks.ingestion.product_files import files_to_balance_on
from scenarium.tasks.ingestion.transfer import read_location


def read_config(path: Path, date: dt.date, overrides: Sequence[str]) -> tuple[InputFile, Config]:
    file = InputFile(CONFIGURATION, path.name, read_location(str(path), str(path), SourcesConfig()))
    return file, parse_config(file.content, file.source, date, overrides)


def read_inputs(path: Path, date: dt.date, overrides: Sequence[str] = (), only: Sequence[str] | None = None) -> Inputs:
    config_file, config = read_config(path, date, overrides)
    read: dict[str, InputFile] = {}
    unreadable: list[Finding] = []
    for role, table in config.tables.items():
        if only is not None and role not in only:
            continue
        try:
            with blaming(config_file.source, role):
                read |= {file.role: file for file in fetch(role, table, date, path.parent, config.sources)}
        except InputError as error:
            unreadable += error.findings
    for position, product in enumerate(config.simulation.balance_on if only is None else ()):
        try:
            with blaming(config_file.source, "simulation.balance_on"):
                found = files_to_balance_on(path.parent / with_date(product, date), position, date)
                read |= {file.role: file for file in found}
        except InputError as error:
            unreadable += error.findings
    return Inputs(date, config, config_file, tuple(overrides), read, tuple(unreadable))
