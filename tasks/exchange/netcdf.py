"""NetCDF-4, with the variables and dimensions of the store."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scenarium.data_contracts import limits
from scenarium.data_contracts.findings import InputError
from scenarium.models.numerics import as_array
from scenarium.models.scenario_set.variables import Variable
from scenarium.tasks.exchange.grouping import checked_times
from scenarium.tasks.exchange.layout_options import Context, LayoutOptions
from scenarium.tasks.exchange.left_out import left_out, unrecognised
from scenarium.tasks.exchange.netcdf_groups import group_paths, is_read, lay_out_groups, series_in
from scenarium.tasks.exchange.series import AT_THE_ROOT, BY_ASSET, BY_MATURITY, LONGEST, PLAIN, Block, Series, Stream

_SCHEMA = {
    **AT_THE_ROOT,
    "zero_rate": Variable(("maturity",), "1/year", "zero rate, annually compounded"),
    "real_zero_rate": Variable(("maturity",), "1/year", "real zero rate, annually compounded"),
}
_VALUES_PER_BLOCK = 1_000_000
_OTHER_UNITS = ("month", "week", "day", "hour", "minute", "second")


def write_netcdf(stream: Stream, path: Path, context: Context) -> None:
    import netCDF4

    assets = list(dict.fromkeys(series.asset for series in stream.series if series.asset))
    maturities = list(dict.fromkeys(series.maturity for series in stream.series if series.maturity))
    about = dict(context.about)
    shocks = about.pop("initial_shock")
    with netCDF4.Dataset(path, "w") as data:

        def variable(name: str, kind: Any, dimensions: tuple[str, ...], units: str, long_name: str) -> Any:
            made = data.createVariable(name, kind, dimensions, fill_value=False)
            made.setncatts({"units": units, "long_name": long_name})
            return made

        data.setncatts({key: value for key, value in about.items() if value is not None})
        for name, size in (("scenario", context.count), ("time", len(stream.times)), ("maturity", len(maturities))):
            data.createDimension(name, size)
        variable("time", "f8", ("time",), "year", "time from the valuation date")[:] = stream.times
        variable("maturity", "f8", ("maturity",), "year", "time left to run")[:] = maturities
        numbers = variable("scenario", "i8", ("scenario",), "1", "scenario number")
        if assets:
            data.createDimension("asset", len(assets))
            data.createVariable("asset", str, ("asset",))[:] = np.array(assets, dtype=object)
            variable("initial_shock", "f8", ("asset",), "1", "instant change in value")[:] = [
                shocks.get(a, 0) for a in assets
            ]
        columns = {}
        for name in dict.fromkeys(series.variable for series in stream.series if series.variable in _SCHEMA):
            last, units, long_name, *_ = _SCHEMA[name]
            variable(name, "f8", ("scenario", "time", *last), units, long_name)
            found = [index for index, series in enumerate(stream.series) if series.variable == name]
            columns[name] = slice(found[0], found[-1] + 1) if last else found[0]
        start, writers = 0, lay_out_groups(data, stream)
        for block in stream.blocks():
            rows = slice(start, start := start + len(block.numbers))
            numbers[rows] = block.numbers
            for name, column in columns.items():
                data[name][rows] = block.values[:, :, column]
            for write in writers:
                write(rows, block.values)


@contextmanager
def _opened(path: Path, group: str | None = None) -> Iterator[xr.Dataset]:
    """Values are read and decoded on use, so damage can show at any point while the file is open."""
    try:
        with xr.open_dataset(
            path, engine="netcdf4", group=group, decode_times=False, decode_timedelta=False, cache=False
        ) as data:
            yield data
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, TypeError, AttributeError, LookupError) as error:
        cause = f"This is not a readable NetCDF file ({type(error).__name__})."
        raise InputError.at(str(path), "", cause, "Check --format, and copy or export it again.") from None


def _check_variables(data: xr.Dataset, names: list[str], file: str) -> None:
    axes = sorted({str(axis) for name in names for axis in data[name].dims} | {"time"})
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
    import netCDF4

    with netCDF4.Dataset(path) as data:
        return list(group_paths(data))


def read_netcdf(path: Path, options: LayoutOptions) -> Stream:
    with _opened(path) as data:
        if "time" not in data.indexes or not data.sizes.get("scenario"):
            raise InputError.at(
                str(path), "", "It has no scenario and time dimensions.", "Lay it out as a run's store."
            )
        names = [
            n for n, (last, *_) in _SCHEMA.items() if n in data and set(data[n].dims) == {"scenario", "time", *last}
        ]
        given = {name: series for name, series in options.names.items() if name in data}
        for name in (name for name in given if set(data[name].dims) != {"scenario", "time"}):
            cause = "Only a variable by scenario and time can be mapped."
            raise InputError.at(str(path), name, cause, "Give it the name and dimensions that a run's store has.")
        names = [name for name in names if name not in given]
        _check_variables(data, [*names, *given], str(path))
        series = [Series(name) for name in names if name in PLAIN]
        series += [Series(name, str(asset)) for name in names if name in BY_ASSET for asset in data.asset.values]
        series += [
            Series(name, maturity=float(m)) for name in names if name in BY_MATURITY for m in data.maturity.values
        ]
        sources = [*dict.fromkeys(each.variable for each in series), *given]
        series += given.values()
        times, count = checked_times(as_array(data.time), str(path)), data.sizes["scenario"]
        held = [*data.data_vars, *(name for name in data.coords if data[name].ndim > 1)]
        findings = unrecognised(str(path), [str(name) for name in held if name not in (*sources, "initial_shock")])
        findings += [
            left_out(str(path), name, "A group is not read, and not tested.", "Move its variables to the root.")
            for name in _groups(path)
            if not is_read(name)
        ]
        measure = str(data.attrs.get("measure"))
    groups: dict[str, list[str]] = {}
    for group in filter(is_read, _groups(path)):
        with _opened(path, group) as data:
            found = series_in(data, group)
            if found:
                _check_variables(data, [*found], str(path))
                groups[group] = [*found]
            series += [each for own in found.values() for each in own]
            others = [f"{group}/{name}" for name in data.data_vars if name not in (*found, "initial_shock")]
            findings += unrecognised(str(path), others)

    def blocks() -> Iterator[Block]:
        size = max(_VALUES_PER_BLOCK // (len(times) * len(series)), 1)
        with _opened(path) as data, ExitStack() as stack:
            opened = {group: stack.enter_context(_opened(path, group)) for group in groups}
            for start in range(0, count, size):
                part = data.isel(scenario=slice(start, start + size)).transpose("scenario", "time", ...)
                arrays = [np.atleast_3d(part[name].values) for name in sources]
                for group, names in groups.items():
                    own = (opened[group][name][start : start + size].values for name in names)
                    arrays += [values.reshape(len(values), len(times), -1) for values in own]
                yield Block(as_array(part.scenario), np.concatenate(arrays, axis=2, dtype=float))

    return Stream(times, series, blocks, findings, measure=measure)
