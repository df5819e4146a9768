"""The store's groups in a NetCDF file, under the same paths."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from scenarium.models.credit.claims import CREDIT, VARIABLES
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.variables import Variable
from scenarium.tasks.exchange.credit_series import SPREAD, SPREAD_VARIABLE
from scenarium.tasks.exchange.series import Series, Stream, number

# Spreads leave out default, and any maturity that has no riskless bond.
_SPREAD = SPREAD_VARIABLE._replace(dimensions=("spread_rating", "spread_maturity"))
_READ = {**VARIABLES, SPREAD: _SPREAD}


def lay_out_groups(data: Any, stream: Stream) -> list[Callable[[slice, Array], None]]:
    """For each variable, what writes it from a block's values."""

    def made(group: Any, name: str, leading: tuple[str, ...], about: Variable) -> Any:
        variable = group.createVariable(name, "f8", (*leading, *about.dimensions), fill_value=False)
        variable.setncatts({"units": about.units, "long_name": about.long_name})
        return variable

    def axis(group: Any, name: str, labels: Any) -> None:
        group.createDimension(name, len(labels))
        is_text = isinstance(labels[0], str)
        values = np.array(labels, dtype=object if is_text else float)
        group.createVariable(name, str if is_text else "f8", (name,))[:] = values

    def writer(variable: Any, columns: list[int]) -> Callable[[slice, Array], None]:
        def write(rows: slice, values: Array) -> None:
            variable[rows] = values[:, :, columns].reshape(len(values), *variable.shape[1:])

        return write

    writers = []
    for declared in (group for group in stream.groups if group.path):
        group = data.createGroup(declared.path)
        group.createVariable("time", "f8", ("time",))[:] = stream.times
        for name, coordinate in declared.coordinates.items():
            axis(group, name, coordinate.labels)
        for name, (about, values) in declared.constants.items():
            made(group, name, (), about)[:] = values
        for name, about in {SPREAD: _SPREAD, **declared.variables}.items():
            columns = [at for at, series in enumerate(stream.series) if series.variable == declared.key(name)]
            if columns and about is _SPREAD:
                ratings, terms = zip(*(stream.series[at].labels for at in columns), strict=True)
                axis(group, about.dimensions[0], [*dict.fromkeys(ratings)])
                axis(group, about.dimensions[1], [*map(float, dict.fromkeys(terms))])
            if columns:
                writers.append(writer(made(group, name, ("scenario", "time"), about), columns))
    return writers


def group_paths(group: Any) -> Iterator[str]:
    """Of an open file; not those that only hold other groups."""
    for child in group.groups.values():
        if child.variables or not child.groups:
            yield child.path.lstrip("/")
        yield from group_paths(child)


def is_read(path: str) -> bool:
    return path.startswith(f"{CREDIT}/") and path.count("/") == 1


def series_in(data: xr.Dataset, path: str) -> dict[str, list[Series]]:
    """By the name of each variable that is recognised."""

    def texts(dimension: str) -> list[str]:
        return [label if isinstance(label, str) else number(label) for label in data[dimension].values.tolist()]

    return {
        name: [Series(f"{path}/{name}", labels=labels) for labels in product(*map(texts, about.dimensions))]
        for name, about in _READ.items()
        if name in data
        and data[name].dims == ("scenario", "time", *about.dimensions)
        and set(about.dimensions) <= set(data.coords)
    }
