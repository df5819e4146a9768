"""The layouts, under their names. One is added here, with a writer and a reader."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scenarium.data_contracts.findings import InputError, suggest
from scenarium.models.credit.claims import CREDIT
from scenarium.tasks.exchange import moodys, netcdf, prophet, simbel
from scenarium.tasks.exchange import tabular as tables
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


FORMATS = {
    "csv": Format(tables.write_csv, tables.read_csv, _ENGLISH),
    "parquet": Format(tables.write_parquet, tables.read_parquet),
    "netcdf": Format(_root_and(netcdf.write_netcdf, CREDIT), netcdf.read_netcdf),
    "xlsx": Format(tables.write_xlsx, tables.read_xlsx),
    "simbel": Format(
        _root_and(simbel.write_simbel, CREDIT),
        simbel.read_simbel,
        _FRENCH,
        ("equity", "other_equity", "property", "price_indices"),
    ),
    "prophet": Format(
        _root_and(prophet.write_prophet),
        prophet.read_prophet,
        _ENGLISH,
        ("scenario_key", "term_key", "preamble", "economy", "home"),
    ),
    "moodys": Format(
        _root_and(moodys.write_moodys, CREDIT),
        moodys.read_moodys,
        _ENGLISH,
        ("economy", "home", "orientation", "returns", "steps_per_year"),
    ),
}


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise InputError.at("", "--format", f"There is no format named {name!r}.", suggest(name, FORMATS))
    return FORMATS[name]
