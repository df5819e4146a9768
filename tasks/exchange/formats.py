"""The layouts, under their names. One is added here, with a writer and a reader."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from scenarium.data_contracts.findings import InputError, suggest
from scenarium.models.credit.claims import CREDIT
from scenarium.tasks.exchange.layout_options import Context, Dialect, LayoutOptions
from scenarium.tasks.exchange.series import Stream, without_groups

Writer = Callable[[Stream, Path, Context], None]

_ENGLISH, _FRENCH = Dialect(",", "."), Dialect(";", ",")


@dataclass(frozen=True)
class Format:
    write: Writer
    read: Callable[[Path, LayoutOptions], Stream]
    dialect: Dialect | None = None  # of a text layout
    options: tuple[str, ...] = ()


def _root_and(write: Writer, *placed: str) -> Writer:
    return lambda stream, path, context: write(without_groups(stream, placed), path, context)


def _of(module: str, function: str) -> Callable[..., Any]:
    """Imported on first use, so that no layout waits for another's libraries."""
    return lambda *arguments: getattr(import_module(f"{__package__}.{module}"), function)(*arguments)


FORMATS = {
    "csv": Format(_of("tabular", "write_csv"), _of("tabular", "read_csv"), _ENGLISH),
    "parquet": Format(_of("tabular", "write_parquet"), _of("tabular", "read_parquet")),
    "netcdf": Format(_root_and(_of("netcdf", "write_netcdf"), CREDIT), _of("netcdf", "read_netcdf")),
    "xlsx": Format(_of("tabular", "write_xlsx"), _of("tabular", "read_xlsx")),
    "simbel": Format(
        _root_and(_of("simbel", "write_simbel"), CREDIT),
        _of("simbel", "read_simbel"),
        _FRENCH,
        ("equity", "other_equity", "property", "price_indices"),
    ),
    "prophet": Format(
        _root_and(_of("prophet", "write_prophet")),
        _of("prophet", "read_prophet"),
        _ENGLISH,
        ("scenario_key", "term_key", "preamble", "economy", "home"),
    ),
    "moodys": Format(
        _root_and(_of("moodys", "write_moodys"), CREDIT),
        _of("moodys", "read_moodys"),
        _ENGLISH,
        ("economy", "home", "orientation", "returns", "steps_per_year"),
    ),
}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise InputError.at("", "--format", f"There is no format named {name!r}.", suggest(name, FORMATS))
    return FORMATS[name]
