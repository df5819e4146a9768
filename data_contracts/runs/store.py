"""scenarios.zarr: its schema, and writing and reading it one chunk of scenarios at a time."""

import math
import shutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import xarray as xr
from zarr.storage import MemoryStore

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs import chunks as chunk_files
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.hashed_store import CheckedStore, require_unchanged
from scenarium.data_contracts.runs.names import FORMAT_VERSION
from scenarium.models.errors import ModelError
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.scenario_set.variables import CORE, INITIAL_SHOCK, Coordinate, Group, Labels, Variable
from scenarium.models.simulation.noise import BLOCK

NOTHING: Mapping[str, Any] = MappingProxyType({})
_CHAINED = {"over_periods": "matrix product"}
_CHUNK_VALUES = 1_000_000
_MOST_BLOCKS_PER_CHUNK = 16
_FEWEST_CHUNKS = 8


def shapes_of(layout: Layout) -> dict[str, tuple[int, ...]]:
    """Each variable's shape in one scenario."""
    return {key: (len(layout.times), *map(len, layout.labels(key))) for key in layout.variables}


def chunk_rows(layout: Layout, scenarios: int) -> int:
    """Whole blocks: few enough to bound a task's memory, and to give every worker a task."""
    per_block = BLOCK * max(map(math.prod, shapes_of(layout).values()))
    blocks = min(_CHUNK_VALUES // per_block, scenarios // (BLOCK * _FEWEST_CHUNKS), _MOST_BLOCKS_PER_CHUNK)
    return BLOCK * max(blocks, 1)


def as_dataset(
    inputs: Inputs,
    layout: Layout,
    variables: Mapping[str, Any],
    extra: Mapping[str, str] = NOTHING,
    shocks: Mapping[str, float] = NOTHING,
) -> xr.Dataset:
    """The store's root."""
    config, dataset = inputs.config, group_dataset(layout, variables, "")
    shock_attributes = {"units": INITIAL_SHOCK.units, "long_name": INITIAL_SHOCK.long_name}
    dataset["initial_shock"] = (
        "asset",
        np.array([shocks.get(name, 0.0) for name in layout.assets], float),
        shock_attributes,
    )
    attributes = {
        "format_version": FORMAT_VERSION,
        "valuation_date": inputs.date.isoformat(),
        "currency": config.currency,
        "measure": config.simulation.measure,
        "sampling": config.simulation.sampling,
        **extra,
    }
    return dataset.assign_attrs(attributes)


def group_dataset(layout: Layout, variables: Mapping[str, Any], path: str) -> xr.Dataset:
    """A group has all its coordinates, so that it opens alone."""

    def labelled(dimensions: tuple[str, ...], values: Any, about: Variable | Coordinate) -> Any:
        chained = _CHAINED if isinstance(about, Variable) and about.chained else {}
        return dimensions, values, {"units": about.units, "long_name": about.long_name, **chained}

    data = {
        key.rpartition("/")[2]: labelled(("scenario", "time", *variable.dimensions), variables[key], variable)
        for key, variable in layout.variables.items()
        if key.rpartition("/")[0] == path
    }
    attributes: dict[str, str] = {}
    for group in (group for group in layout.groups if group.path == path):
        attributes |= group.attributes
        data |= {name: labelled(each.dimensions, values, each) for name, (each, values) in group.constants.items()}
    used = {dimension for dimensions, _, _ in data.values() for dimension in dimensions}
    coordinates = {
        "scenario": Coordinate(np.arange(1, len(variables["total_return_index"]) + 1), "1", "scenario number"),
        "time": Coordinate(layout.times, "year", "time from the valuation date"),
    } | {name: each for name, each in layout.coordinates(path).items() if name in used}
    labels = {name: labelled((name,), _stored(each.labels), each) for name, each in coordinates.items()}
    return xr.Dataset(data, labels, attributes)


def _stored(labels: Labels) -> np.ndarray:
    return labels if isinstance(labels, np.ndarray) else np.array(labels, dtype=np.dtypes.StringDType())


def layout_of(datasets: Mapping[str, xr.Dataset]) -> Layout:
    """Of a store, from its groups by path. It needs no model, so a set opens whichever release made it."""
    root = datasets[""]
    groups = (_group_of(path, dataset) for path, dataset in datasets.items())
    absent = frozenset(CORE.variables) - set(root.data_vars)
    assets = tuple(root.asset.values.tolist())
    return Layout(root.time.values, root.maturity.values, assets, tuple(g for g in groups if g.variables), absent)


def _group_of(path: str, dataset: xr.Dataset) -> Group:
    def declared(array: xr.DataArray) -> Variable:
        own = tuple(str(name) for name in array.dims if name not in ("scenario", "time"))
        return Variable(
            own, array.attrs["units"], array.attrs["long_name"], -np.inf, _CHAINED.keys() <= array.attrs.keys()
        )

    held = {str(name): array for name, array in dataset.data_vars.items() if path or name not in CORE.variables}
    variables = {name: declared(array) for name, array in held.items() if "scenario" in array.dims}
    if not path:
        return Group(path, variables)
    coordinates = {
        str(name): Coordinate(
            each.values if each.dtype.kind == "f" else tuple(each.values.tolist()), *declared(each)[1:3]
        )
        for name, each in dataset.coords.items()
        if name not in ("scenario", "time")
    }
    constants = {name: (declared(array), array.values) for name, array in held.items() if name not in variables}
    return Group(path, variables, coordinates, constants, dict(dataset.attrs))


@dataclass(frozen=True, eq=False)
class ScenarioStore:
    folder: Folder
    layout: Layout
    scenarios: int
    rows: int  # scenarios a chunk
    dtype: str

    @property
    def chunks(self) -> range:
        return range(-(-self.scenarios // self.rows))

    def span(self, chunk: int) -> tuple[int, int]:
        return chunk * self.rows, min((chunk + 1) * self.rows, self.scenarios)

    def require_room(self) -> None:
        """Compression saves little on random numbers, so the raw size is a fair estimate."""
        values = self.scenarios * sum(map(math.prod, shapes_of(self.layout).values()))
        needed = 0.7 * values * np.dtype(self.dtype).itemsize
        if self.folder.is_local and not self.folder.path.exists():
            free = shutil.disk_usage(next(path for path in self.folder.path.parents if path.exists())).free
            if needed > free:
                cause = (
                    f"The scenarios need at least {needed / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free."
                )
                raise ModelError(cause, "Store fewer scenarios, dates or maturities, or change --out.", "simulation")

    def lay_out(
        self, inputs: Inputs, attributes: Mapping[str, str] = NOTHING, shocks: Mapping[str, float] = NOTHING
    ) -> dict[str, str]:
        """Write the metadata and the coordinates, and return their hashes."""
        import dask.array  # slow to import, and only a writer needs it

        empty, encoding, codecs = {}, {}, list(chunk_files.CODECS)
        for name, tail in shapes_of(self.layout).items():
            empty[name] = dask.array.empty((self.scenarios, *tail), dtype=self.dtype, chunks=-1)
            shape = (self.rows, *(max(size, 1) for size in tail))
            encoding[name] = {"chunks": shape, "compressors": codecs, "fill_value": np.nan}
        datasets = {"": as_dataset(inputs, self.layout, empty, attributes, shocks)}
        datasets |= {g.path: group_dataset(self.layout, empty, g.path) for g in self.layout.groups if g.path}
        # Consolidated metadata is outside the specification, but without it plain `open_zarr` warns every reader.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        # Made in memory and copied, because xarray would first erase the chunks that a resumed run wants to keep.
        files: dict[str, Any] = {}
        for path, dataset in datasets.items():
            keys = {name: f"{path}/{name}".lstrip("/") for name in dataset.variables}
            own = {name: encoding.get(key, {"compressors": codecs}) for name, key in keys.items()}
            dataset.to_zarr(
                MemoryStore(files),
                group=path or None,
                zarr_format=3,
                compute=False,
                encoding=own,
                write_empty_chunks=True,
            )
        for name, buffer in files.items():
            self.folder.write(name, buffer.to_bytes())
        return {name: sha256(buffer.to_bytes()) for name, buffer in files.items()}

    def initial_shocks(self, hashes: Mapping[str, str]) -> dict[str, float]:
        """Read back."""
        values = open_checked(self.folder, hashes)["initial_shock"].to_numpy()
        return dict(zip(self.layout.assets, values.tolist(), strict=True))

    def wrong_constants(self, hashes: Mapping[str, str]) -> list[str]:
        """Those of its groups that do not read back as they were declared."""
        return [
            group.key(name)
            for group in self.layout.groups
            for name, (_, values) in group.constants.items()
            if not np.array_equal(open_checked(self.folder, hashes, group.path)[name], values)
        ]

    def write(self, chunk: int, scenarios: Scenarios) -> dict[str, str]:
        """Return the hashes of the chunk's files. No other task touches them, so writes cannot race."""
        hashes = {}
        for name, values in scenarios.variables.items():
            if values.size:
                key, content = (
                    chunk_files.chunk_key(name, chunk, values.ndim),
                    chunk_files.encode(values, self.rows, self.dtype),
                )
                self.folder.write(key, content)
                hashes[key] = sha256(content)
                self.folder.start_flushing(key)
        return hashes

    def read(self, chunk: int, hashes: Mapping[str, str]) -> Scenarios:
        (start, stop), variables = self.span(chunk), {}
        for name, tail in shapes_of(self.layout).items():
            key, values = chunk_files.chunk_key(name, chunk, 1 + len(tail)), np.empty((stop - start, *tail))
            if values.size:
                content = require_unchanged(self.folder, key, self.folder.read_if_there(key), hashes)
                values = chunk_files.decode(content, (self.rows, *tail), self.dtype)[: stop - start]
            variables[name] = values
        return Scenarios(self.layout, variables)


def open_checked(folder: Folder, hashes: Mapping[str, str], group: str = "", on_dask: bool = False) -> xr.Dataset:
    """Values are read when asked for, either way. Computing even a small dask array imports dask.distributed."""
    store: Any = CheckedStore(folder, hashes)
    return xr.open_zarr(store, group=group or None, zarr_format=3, chunks={} if on_dask else None)
