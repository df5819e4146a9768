"""One scenario set of a complete run, read a chunk at a time and checked against the manifest."""

from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from scenarium.data_contracts.findings import InputError, suggest
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.names import store_name
from scenarium.data_contracts.runs.store import ScenarioStore, layout_of, open_checked


@dataclass(frozen=True, eq=False)
class PublishedSet:
    run: Folder
    manifest: Manifest
    stress: str | None

    @classmethod
    def of(cls, run: Folder, stress: str | None, allow_rejected: bool) -> "PublishedSet":
        manifest = Manifest.read(run)
        if manifest.status != "published" and not allow_rejected:
            remedy = "Read its report. To use it all the same, add --allow-rejected."
            raise InputError.at(str(run), "", "The gate rejected this run.", remedy)
        if stress is not None and stress not in manifest.stresses:
            remedy = (
                suggest(stress, manifest.stresses) if manifest.stresses else "Add it under [stresses], and run again."
            )
            raise InputError.at(str(run), "--stress", f"The run has no stressed set named {stress!r}.", remedy)
        return cls(run, manifest, stress)

    @cached_property
    def hashes(self) -> dict[str, str]:
        return self.manifest.hashes_under(store_name(self.stress))

    @cached_property
    def _by_chunk(self) -> dict[str, dict[str, str]]:
        grouped: dict[str, dict[str, str]] = {}
        for name, digest in self.hashes.items():
            grouped.setdefault(name.rpartition("/c/")[2].partition("/")[0], {})[name] = digest
        return grouped

    def hashes_of(self, chunk: int) -> dict[str, str]:
        return self._by_chunk[str(chunk)]

    @cached_property
    def dataset(self) -> xr.Dataset:
        return open_checked(self.run / store_name(self.stress), self.hashes)

    @cached_property
    def datasets(self) -> dict[str, xr.Dataset]:
        """By the path of their group, which is empty for the root."""
        marker, folder = "/time/zarr.json", self.run / store_name(self.stress)
        paths = sorted(name.removesuffix(marker) for name in self.hashes if name.endswith(marker))
        return {"": self.dataset} | {path: open_checked(folder, self.hashes, path) for path in paths}

    def on_dask(self, path: str = "") -> xr.Dataset:
        """The root or a group, for work on whole variables."""
        if path not in self.datasets:
            paths = [each for each in self.datasets if each]
            remedy = suggest(path, paths) if paths else "Leave it out: all its variables are at the root."
            raise InputError.at(str(self.run), "group", f"The set has no group named {path!r}.", remedy)
        dataset = open_checked(self.run / store_name(self.stress), self.hashes, path, on_dask=True)
        return dataset.assign_attrs(self.dataset.attrs | dataset.attrs)

    @cached_property
    def store(self) -> ScenarioStore:
        data = self.dataset
        layout = layout_of(self.datasets)
        rows = data.cash_index.encoding["chunks"][0]
        return ScenarioStore(
            self.run / store_name(self.stress), layout, data.sizes["scenario"], rows, str(data.cash_index.dtype)
        )

    @cached_property
    def initial_shock(self) -> dict[str, float]:
        return dict(zip(self.store.layout.assets, self.dataset.initial_shock.values.tolist(), strict=True))
