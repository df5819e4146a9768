"""Scenario sets in every layout, damaged at random, from their bytes to the gate's verdict."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.stages import examine, read_set
from scenarium.tasks.reporting.run_records import validation_record
from scenarium.tasks.reporting.summary import failures, headline
from support.draws import assert_no_traceback
from support.mangling import mangled
from support.sets import write_set

ODD_NUMBERS = (0.0, -1.0, 0.5, 1e-320, 1e18, 1e308, -1e308, np.inf, -np.inf, np.nan)


def odd_values(values, random):
    """Of the same shape, with one odd number or of another type."""
    if values.dtype.kind in "fi" and random.random() < 0.5:
        values = values.astype(float)
        values.flat[random.choice((0, random.randrange(values.size), slice(None)))] = random.choice(ODD_NUMBERS)
        return values
    return np.full(values.shape, random.choice(("x", "", "1", b"\xff", True, 1, np.datetime64("2023-03-31", "s"))))


def reshape_table(path, random):
    table, write = (
        (pd.read_parquet(path), pd.DataFrame.to_parquet)
        if path.suffix == ".parquet"
        else (pd.read_excel(path, engine="calamine"), pd.DataFrame.to_excel)
    )
    column = random.choice((*table.columns[:2], random.choice(table.columns)))
    changes = (
        lambda: table.assign(**{column: odd_values(table[column].to_numpy(), random)}),
        lambda: table.assign(**{column: random.choice(([[1.0]], [{"a": 1}], [None])) * len(table)}),
        lambda: table.drop(columns=column),
        lambda: table[["scenario", "time", *random.sample(list(table.columns[2:]), random.randrange(4))]],
        lambda: table.head(random.randrange(7)),
    )
    write(random.choice(changes)(), path, index=False)


def reshape_dataset(path, random):
    data = xr.load_dataset(path, decode_timedelta=False).drop_encoding()
    name, axis = random.choice(sorted(data.variables)), random.choice(sorted(data.dims))
    changes = (
        lambda: data.assign({name: (data[name].dims, odd_values(data[name].values, random))}),
        lambda: data.assign({axis: (axis, odd_values(data[axis].values, random))}),
        lambda: data.assign({name: data[name].assign_attrs({random.choice(("scale_factor", "units")): "x"})}),
        lambda: data.drop_vars(random.choice((name, axis))),
        lambda: data[random.sample(sorted(data.data_vars), random.randrange(4))],
        lambda: data.isel({axis: random.choice((0, slice(0), slice(1), [0, 0], slice(None, None, -1)))}),
    )
    random.choice(changes)().to_netcdf(path)


RESHAPERS = {".parquet": reshape_table, ".xlsx": reshape_table, ".netcdf": reshape_dataset}


@pytest.mark.parametrize(
    ("format", "layout"), [*((format, {}) for format in FORMATS), ("moodys", {"orientation": "wide"})], ids=str
)
def test_a_damaged_set(tmp_path, format, layout):
    path = tmp_path / f"set.{format}"
    write_set(path, format, layout=layout)
    files = {file: file.read_bytes() for file in sorted(tmp_path.rglob("*")) if file.is_file()}
    weights = [1 if file.suffix == ".json" else 10 for file in files]

    def attempt(random):
        (target,) = random.choices(list(files), weights)
        try:
            if target.suffix in RESHAPERS and random.random() < 0.3:
                RESHAPERS[target.suffix](target, random)
            else:
                target.write_bytes(mangled(files[target], random))
            record = validation_record(examine(read_set(path, format, {}), None, None, None).verdict)
            json.dumps([record, failures(record), str(headline(record))])
        finally:
            # A library that failed to open the file may still hold it.
            target.unlink(missing_ok=True)
            target.write_bytes(files[target])

    assert_no_traceback(attempt, 30)
