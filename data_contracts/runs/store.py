"""scenarios.zarr: its schema, and writing and reading it one chunk of scenarios at a time."""

import shutil
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from zarr.storage import MemoryStore

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs import chunks as chunk_files
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.hashed_store import CheckedStore, require_unchanged
from scenarium.models.errors import ModelError
from scenarium.models.simulation.noise import BLOCK
from scenarium.models.simulation.scenarios import Layout, Scenarios

FORMAT_VERSION = 1
SCENARIOS, STRESSES = "scenarios.zarr", "stresses"

# Dimension after scenario and time, units, long name.
VARIABLES = {
    "deflator": ((), "1", "deflator"),
    "zero_coupon_price": (("maturity",), "1", "price of the zero-coupon bond with this many years left"),
    "short_rate": ((), "1/year", "short rate, continuously compounded"),
    "cash_index": ((), "1", "money-market account"),
    "total_return_index": (("asset",), "1", "total return index, income reinvested"),
    "income_yield": (("asset",), "1/year", "continuous income yield over the period that ends then"),
}
INFLATION_VARIABLES = {
    "cpi": ((), "1", "consumer price index"),
    "real_zero_coupon_price": (("maturity",), "1", "price, in units of the index, of the indexed zero-coupon bond"),
}

NOTHING: Mapping[str, Any] = MappingProxyType({})
_CHUNK_VALUES = 1_000_000
_MOST_BLOCKS_PER_CHUNK = 16
_FEWEST_CHUNKS = 8


def store_name(stress: str | None) -> str:
    return f"{STRESSES}/{stress}.zarr" if stress else SCENARIOS


def variables_of(layout: Layout) -> dict[str, tuple[tuple[str, ...], str, str]]:
    variables = {**VARIABLES, **(INFLATION_VARIABLES if layout.has_inflation else {})}
    return {name: schema for name, schema in variables.items() if name not in layout.absent}


def chunk_rows(layout: Layout, scenarios: int) -> int:
    """Whole blocks: few enough to bound a task's memory, and to give every worker a task."""
    per_block = BLOCK * len(layout.times) * max(len(layout.maturities), len(layout.assets))
    blocks = min(_CHUNK_VALUES // per_block, scenarios // (BLOCK * _FEWEST_CHUNKS), _MOST_BLOCKS_PER_CHUNK)
    return BLOCK * max(blocks, 1)


def as_dataset(
    inputs: Inputs,
    layout: Layout,
    variables: Mapping[str, Any],
    extra: Mapping[str, str] = NOTHING,
    shocks: Mapping[str, float] = NOTHING,
) -> xr.Dataset:
    config = inputs.config
    data: dict[str, Any] = {
        name: (("scenario", "time", *last), variables[name], {"units": units, "long_name": long_name})
        for name, (last, units, long_name) in variables_of(layout).items()
    }
    shock_attributes = {"units": "1", "long_name": "instant change in value under the stress, for holders to apply"}
    data["initial_shock"] = (
        "asset",
        np.array([shocks.get(name, 0.0) for name in layout.assets], float),
        shock_attributes,
    )
    numbers = np.arange(1, len(variables["total_return_index"]) + 1)
    coordinates = {
        "scenario": ("scenario", numbers, {"units": "1", "long_name": "scenario number"}),
        "time": ("time", layout.times, {"units": "year", "long_name": "time from the valuation date"}),
        "maturity": ("maturity", layout.maturities, {"units": "year", "long_name": "time left to run"}),
        "asset": (
            "asset",
            np.array(layout.assets, dtype=np.dtypes.StringDType()),
            {"units": "1", "long_name": "asset name"},
        ),
    }
    attributes = {
        "format_version": FORMAT_VERSION,
        "valuation_date": inputs.date.isoformat(),
        "currency": config.currency,
        "measure": config.simulation.measure,
        "sampling": config.simulation.sampling,
        **extra,
    }
    return xr.Dataset(data, coordinates, attributes)


@dataclass(frozen=True, eq=False)
class ScenarioStore:
    folder: Folder
    layout: Layout
    scenarios: int
    rows: int  # scenarios a chunk
    dtype: str

    @property
    def _tails(self) -> dict[str, tuple[int, ...]]:
        """Each variable's shape in one scenario."""
        sizes, dates = (
            {"maturity": len(self.layout.maturities), "asset": len(self.layout.assets)},
            len(self.layout.times),
        )
        return {
            name: (dates, *map(sizes.__getitem__, last)) for name, (last, _, _) in variables_of(self.layout).items()
        }

    @property
    def chunks(self) -> range:
        return range(-(-self.scenarios // self.rows))

    def span(self, chunk: int) -> tuple[int, int]:
        return chunk * self.rows, min((chunk + 1) * self.rows, self.scenarios)

    def require_room(self) -> None:
        """Compression saves little on random numbers, so the raw size is a fair estimate."""
        series = len(self.layout.maturities) * (1 + self.layout.has_inflation) + len(self.layout.assets) + 3
        needed = 0.7 * self.scenarios * len(self.layout.times) * series * np.dtype(self.dtype).itemsize
        if self.folder.is_local and not Path(self.folder.location).exists():
            free = shutil.disk_usage(next(path for path in Path(self.folder.location).parents if path.exists())).free
            if needed > free:
                cause = (
                    f"The scenarios need at least {needed / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB free."
                )
                raise ModelError(cause, "Store fewer scenarios, dates or maturities, or change --out.", "simulation")

    def lay_out(
        self, inputs: Inputs, attributes: Mapping[str, str] = NOTHING, shocks: Mapping[str, float] = NOTHING
    ) -> dict[str, str]:
        """Write the metadata and the coordinates, and return their hashes."""
        empty, encoding, codecs = {}, {}, list(chunk_files.CODECS)
        for name, tail in self._tails.items():
            empty[name] = dask.array.empty((self.scenarios, *tail), dtype=self.dtype, chunks=-1)
            shape = (self.rows, *(max(size, 1) for size in tail))
            encoding[name] = {"chunks": shape, "compressors": codecs, "fill_value": np.nan}
        dataset = as_dataset(inputs, self.layout, empty, attributes, shocks)
        encoding |= {str(name): {"compressors": codecs} for name in dataset.variables if name not in encoding}
        # Consolidated metadata is outside the specification, but without it plain `open_zarr` warns every reader.
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        # Made in memory and copied, because xarray would first erase the chunks that a resumed run wants to keep.
        files: dict[str, Any] = {}
        dataset.to_zarr(MemoryStore(files), zarr_format=3, compute=False, encoding=encoding, write_empty_chunks=True)
        for name, buffer in files.items():
            self.folder.write(name, buffer.to_bytes())
        return {name: sha256(buffer.to_bytes()) for name, buffer in files.items()}

    def initial_shocks(self, hashes: Mapping[str, str]) -> dict[str, float]:
        """Read back."""
        values = open_checked(self.folder, hashes)["initial_shock"].to_numpy()
        return dict(zip(self.layout.assets, values.tolist(), strict=True))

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
        for name, tail in self._tails.items():
            key, values = chunk_files.chunk_key(name, chunk, 1 + len(tail)), np.empty((stop - start, *tail))
            if values.size:
                content = require_unchanged(self.folder, key, self.folder.read_if_there(key), hashes)
                values = chunk_files.decode(content, (self.rows, *tail), self.dtype)[: stop - start]
            variables[name] = values
        return Scenarios(self.layout, variables)


def open_checked(folder: Folder, hashes: Mapping[str, str]) -> xr.Dataset:
    store: Any = CheckedStore(folder, hashes)
    return xr.open_zarr(store, zarr_format=3)
