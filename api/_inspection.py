"""The public functions that open, compare and rebuild the scenarios of runs already made."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from scenarium._arguments import Run, opened, run_folder
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.launching import launch
from scenarium.flows.replay import ReplayRequest, ReplayResult, run_replay
from scenarium.tasks.auditing import comparison
from scenarium.tasks.auditing import pack as packs
from scenarium.tasks.auditing.verdict import require_sound
from scenarium.tasks.auditing.vouching import Trust
from scenarium.tasks.compute import Compute


@contextmanager
def _folder_or_pack(run: Run, out: str | Path) -> Iterator[Folder]:
    with opened(run, out) as folder:
        if is_pack := folder.has(packs.PACK):
            require_sound(packs.verify_unpacked(folder, Trust()), run)
        yield packs.run_in(folder) if is_pack else folder


def open_scenarios(
    run: Run, *, out: str | Path = "runs", stress: str | None = None, group: str | None = None
) -> xr.Dataset:
    """A run's scenarios, read lazily. A missing or changed chunk raises DamagedRunError when it is read.

    `group` opens the variables of one kind of risk instead, as in "credit/corporate".
    """
    source = PublishedSet.of(run_folder(run, out), stress, allow_rejected=True)
    return source.on_dask(group or "")


def diff(
    first: Run, second: Run, *, out: str | Path = "runs", report: str | Path | None = None
) -> dict[str, comparison.Changes]:
    """The inputs, settings, parameters, results and environment that differ, each as (first, second)."""
    with _folder_or_pack(first, out) as old, _folder_or_pack(second, out) as new:
        changes = comparison.compare_runs(old, new)
        if report:
            comparison.report_side_by_side((old, new), changes, Path(report))
        return changes


def replay(run: Run, *, out: str | Path = "runs", direct: bool = False, workers: int | None = None) -> ReplayResult:
    """Rebuild a run, or the run in an audit pack, from its kept inputs alone, and compare the scenarios."""
    with _folder_or_pack(run, out) as folder:
        Manifest.read(folder)
        return launch(run_replay, ReplayRequest(folder, Compute(workers=workers)), direct)
