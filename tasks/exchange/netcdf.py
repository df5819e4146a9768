"""NetCDF-4, with the variables and dimensions of the store."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scenarium.data_contracts import limits
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.runs.disk import WINDOWS, flush
from scenarium.models.currency.names import ECONOMIES, path_of
from scenarium.models.currency.views import EXCHANGE_RATE_SHOCK
from scenarium.models.numerics import as_array
from scenarium.models.scenario_set.variables import Variable
from scenarium.tasks.exchange.grouping import checked_times
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.left_out import left_out, unrecognised
from scenarium.tasks.exchange.netcdf_groups import group_paths, is_read, lay_out_groups, series_in
from scenarium.tasks.exchange.series import (
    AT_THE_ROOT,
    BY_ASSET,
    BY_MATURITY,
    LONGEST,
    PLAIN,
    Block,
    Series,
    Stream,
    split_economy,
)

_SCHEMA = {
    **AT_THE_ROOT,
    "zero_rate": Variable(("maturity",), "1/year", "zero rate, annually compounded"),
    "real_zero_rate": Variable(("maturity",), "1/year", "real zero rate, annually compounded"),
}
_VALUES_PER_BLOCK = 1_000_000
# On Windows the library reads a path in the code page, and netCDF4 would hand it UTF-8.
_PATH_ENCODING = "mbcs" if WINDOWS else None
_PROBE_BYTES = 1 << 23
_CONSTANTS = ("initial_shock", EXCHANGE_RATE_SHOCK)
_OTHER_UNITS = ("month", "week", "day", "hour", "minute", "second")


def write_netcdf(stream: Stream, path: Path, context: Context) -> None:
    try:
        _write(stream, path, context)
    except (RuntimeError, PermissionError) as error:
        if isinstance(error, RuntimeError) and not str(error).startswith("NetCDF"):
            raise
        # The library hides the system's error behind "HDF error" or "Permission denied". A write of our own meets it.
        try:
            with path.open("ab") as file:
                file.write(os.urandom(_PROBE_BYTES))
            flush(path)
        finally:
            # The library keeps a file that it could not close, so removing it would give no room back.
            with suppress(OSError):
                os.truncate(path, 0)
        raise OSError(f"{path.name} could not be written ({error})") from error


def _file(path: Path, mode: Any = "r") -> Any:
    import netCDF4

    if mode == "r" and _PATH_ENCODING and not str(path).isascii():
        # xarray asks the library for the path again, and would take the answer for UTF-8.
        return netCDF4.Dataset("mapped.nc", memory=np.memmap(path, mode="r").data)
    try:
        return netCDF4.Dataset(path, mode, encoding=_PATH_ENCODING)
    except UnicodeEncodeError as error:
        cause = f"The NetCDF library cannot open a path with {error.object[error.start]!r} on this system."
        raise InputError.at(path.name, "", cause, "Use a folder and a name without that character.") from None


def _write(stream: Stream, path: Path, context: Context) -> None:
    about = dict(context.about)
    abroad, shocks = about.pop(ECONOMIES, {}), {key: about.pop(key) for key in _CONSTANTS if key in about}
    with _file(path, "w") as data:
        data.setncatts({key: value for key, value in about.items() if value is not None})
        data.createDimension("scenario", context.count)
        data.createDimension("time", len(stream.times))
        writers = {"": _lay_out(data, stream.economy(""), shocks)}
        for code in stream.foreign:
            group = data.createGroup(path_of(code))
            group.setncatts({"currency": code})
            writers[code] = _lay_out(group, stream.economy(code), abroad[code])
        start = 0
        for block in stream.blocks():
            rows = slice(start, start := start + len(block.numbers))
            for code, write in writers.items():
                write(rows, Block(block.numbers, block.values[:, :, stream.columns_of(code)]) if abroad else block)


def _lay_out(data: Any, stream: Stream, shocks: Mapping[str, Any]) -> Callable[[slice, Block], None]:
    """One economy, in the root or in its group. Returns what writes a block of it."""

    def variable(name: str, kind: Any, dimensions: tuple[str, ...], units: str, long_name: str) -> Any:
        made = data.createVariable(name, kind, dimensions, fill_value=False)
        made.setncatts({"units": units, "long_name": long_name})
        return made

    assets = list(dict.fromkeys(series.asset for series in stream.series if series.asset))
    maturities = list(dict.fromkeys(series.maturity for series in stream.series if series.maturity))
    data.createDimension("maturity", len(maturities))
    variable("time", "f8", ("time",), "year", "time from the valuation date")[:] = stream.times
    variable("maturity", "f8", ("maturity",), "year", "time left to run")[:] = maturities
    numbers = variable("scenario", "i8", ("scenario",), "1", "scenario number")
    if assets:
        data.createDimension("asset", len(assets))
        data.createVariable("asset", str, ("asset",))[:] = np.array(assets, dtype=object)
        variable("initial_shock", "f8", ("asset",), "1", "instant change in value")[:] = [
            shocks["initial_shock"].get(a, 0) for a in assets
        ]
    if EXCHANGE_RATE_SHOCK in shocks:
        made = variable(EXCHANGE_RATE_SHOCK, "f8", (), "1", "instant change in the exchange rate")
        made[...] = shocks[EXCHANGE_RATE_SHOCK]
    columns = {}
    for name in dict.fromkeys(series.variable for series in stream.series if series.variable in _SCHEMA):
        last, units, long_name, *_ = _SCHEMA[name]
        variable(name, "f8", ("scenario", "time", *last), units, long_name)
        found = [index for index, series in enumerate(stream.series) if series.variable == name]
        columns[name] = slice(found[0], found[-1] + 1) if last else found[0]
    writers = lay_out_groups(data, stream)

    def write(rows: slice, block: Block) -> None:
        numbers[rows] = block.numbers
        for name, column in columns.items():
            data[name][rows] = block.values[:, :, column]
        for write_group in writers:
            write_group(rows, block.values)

    return write


@contextmanager
def _opened(path: Path, group: str | None = None) -> Iterator[xr.Dataset]:
    """Values are read and decoded on use, so damage can show at any point while the file is open."""
    try:
        with _file(path) as file:
            store = xr.backends.NetCDF4DataStore(file, group=group or None)
            yield xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError, AttributeError, LookupError) as error:
        cause = f"This is not a readable NetCDF file ({type(error).__name__})."
        raise InputError.at(str(path), "", cause, "Check --format, and copy or export it again.") from None


def _check_variables(data: xr.Dataset, names: list[str], file: str) -> None:
    axes = sorted({str(axis) for name in names for axis in data[name].dims} | ({"time"} & set(data.coords)))
    # xarray would number such an axis from 0, and the numbers would pass for years.
    if "maturity" in axes and "maturity" not in data.coords:
        raise InputError.at(file, "maturity", "This dimension has no values.", "Add them, in years.")
    for name in (*names, *(axis for axis in axes if axis in ("time", "maturity"))):
        if data[name].dtype.kind not in "fiu":
            raise InputError.at(file, name, "This variable does not hold numbers.", "Store it as floats.")
        if name in axes and str(units := data[name].attrs.get("units")).lower().startswith(_OTHER_UNITS):
            raise InputError.at(file, name, f"Its units are {units}.", "Count it in years.")
    if "maturity" in axes and not np.all((data.maturity.values >= 0) & (data.maturity.values <= LONGEST)):
        raise InputError.at(file, "maturity", f"These are not all years from 0 to {LONGEST:,}.", "Correct them.")
    if sum(data[name].size for name in names) > limits.CELLS * data.sizes["scenario"]:
        raise limits.beyond(file, "values in a scenario", limits.CELLS)


def _groups(path: Path) -> list[str]:
    with _file(path) as data:
        return list(group_paths(data))


def _economy_in(data: xr.Dataset, group: str, mapped: Mapping[str, Series], file: str) -> dict[str, list[Series]]:
    """By the name of each variable that is recognised or mapped, in the root or in a foreign economy's group."""
    given = {name: mapped[key] for name in map(str, data.variables) if (key := f"{group}/{name}".lstrip("/")) in mapped}
    for name in (name for name in given if set(data[name].dims) != {"scenario", "time"}):
        cause = "Only a variable by scenario and time can be mapped."
        raise InputError.at(file, name, cause, "Give it the name and dimensions that a run's store has.")
    names = [n for n, (last, *_) in _SCHEMA.items() if n in data and set(data[n].dims) == {"scenario", "time", *last}]
    names = [name for name in names if name not in given]
    if names or given or not group:
        _check_variables(data, [*names, *given], file)
    found = {name: [Series(name)] for name in names if name in PLAIN}
    found |= {name: [Series(name, str(asset)) for asset in data.asset.values] for name in names if name in BY_ASSET}
    found |= {n: [Series(n, maturity=float(m)) for m in data.maturity.values] for n in names if n in BY_MATURITY}
    code = split_economy(group)[0].upper()
    found = {name: [each.within(code) for each in series] for name, series in found.items()}
    return found | {name: [series] for name, series in given.items()}


def _require_root_axes(data: xr.Dataset, root: xr.Dataset, group: str, file: str) -> None:
    for axis in (axis for axis in ("scenario", "time") if axis in data.dims):
        has_values = axis in data.coords
        if data.sizes[axis] != root.sizes[axis] or (has_values and not np.array_equal(data[axis], root[axis])):
            raise InputError.at(file, group, f"Its {axis} dimension is not the root's.", "Give all groups the same.")


def read_netcdf(path: Path, options: LayoutOptions) -> Stream:
    file, sources, findings = str(path), dict[str, dict[str, list[Series]]](), list[Finding]()
    with _opened(path) as root:
        if "time" not in root.indexes or not root.sizes.get("scenario"):
            raise InputError.at(file, "", "It has no scenario and time dimensions.", "Lay it out as a run's store.")
        times, numbers = checked_times(as_array(root.time), file), as_array(root.scenario)
        measure, home = str(root.attrs.get("measure")), str(root.attrs.get("currency", ""))
        axes = xr.Dataset(coords={"scenario": numbers, "time": root.time.values})
    # One at a time: HDF5 can crash if a file is closed and opened again while it is also open elsewhere.
    for group in ("", *_groups(path)):
        own = split_economy(group)[1]
        if own and not is_read(own):
            cause = "A group is not read, and not tested."
            findings.append(left_out(file, group, cause, "Move its variables to the root."))
            continue
        with _opened(path, group or None) as data:
            found = series_in(data, group) if own else _economy_in(data, group, options.names, file)
            if found and own:
                _check_variables(data, [*found], file)
            if found and group:
                _require_root_axes(data, axes, group, file)
            held = [*data.data_vars, *(name for name in data.coords if data[name].ndim > 1)]
        sources[group] = found
        findings += unrecognised(file, [f"{group}/{n}".lstrip("/") for n in held if n not in (*found, *_CONSTANTS)])
    series = [each for found in sources.values() for own in found.values() for each in own]

    def blocks() -> Iterator[Block]:
        size = max(_VALUES_PER_BLOCK // (len(times) * len(series)), 1)
        with ExitStack() as stack:
            opened = {group: stack.enter_context(_opened(path, group or None)) for group in sources}
            for start in range(0, len(numbers), size):
                rows = slice(start, start + size)
                parts = (opened[group][name].isel(scenario=rows) for group in sources for name in sources[group])
                arrays = [part.transpose("scenario", "time", ...).values for part in parts]
                arrays = [values.reshape(len(values), len(times), -1) for values in arrays]
                yield Block(numbers[rows], np.concatenate(arrays, axis=2, dtype=float))

    return Stream(times, series, blocks, findings, measure=measure, home=home)
