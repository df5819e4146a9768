"""What differs between two runs."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION, flattened
from scenarium.tasks.reporting.summary import headline

Changes = dict[str, tuple[Any, Any]]

_SHOWN_MATURITIES = (1, 5, 10, 20, 30, 60)


def compare_runs(first: Folder, second: Folder) -> dict[str, Changes]:
    """By section, each name whose value differs, with both values. None stands for a name that one run lacks."""
    before, after = _facts(first), _facts(second)
    return {section: _changes(before[section], after[section]) for section in before}


def report_side_by_side(runs: tuple[Folder, Folder], changes: dict[str, Changes], report: Path) -> None:
    from scenarium.tasks.reporting.diff_report import render_diff
    from scenarium.tasks.reporting.study_reports import write_report

    manifests = [Manifest.read(run) for run in runs]
    fitted, tested = (
        [json.loads(manifest.read_file(run, name)) for manifest, run in zip(manifests, runs, strict=True)]
        for name in (CALIBRATION, VALIDATION)
    )
    about = [
        {"date": each.valuation_date, "run_id": each.run_id, "status": each.status}
        | {key: each.settings[key] for key in ("name", "currency")}
        for each in manifests
    ]
    write_report(report, render_diff(about, fitted, tested, changes))


def _changes(before: dict[str, Any], after: dict[str, Any]) -> Changes:
    old, new = dict(flattened(before)), dict(flattened(after))
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}


def _parameters(economy: dict[str, Any]) -> dict[str, Any]:
    return {"curve": economy["curve"]["parameters"]} | {name: m["parameters"] for name, m in economy["models"].items()}


def _facts(run: Folder) -> dict[str, dict[str, Any]]:
    manifest = Manifest.read(run)
    fitted, tested = (json.loads(manifest.read_file(run, name)) for name in (CALIBRATION, VALIDATION))
    curve = fitted["curve"]
    return {
        "inputs": {role: kept.sha256 for role, kept in manifest.inputs.items()},
        "settings": {"valuation_date": str(manifest.valuation_date)} | manifest.settings,
        "parameters": _parameters(fitted)
        | {"economies": {c: _parameters(e) for c, e in fitted.get("economies", {}).items()}},
        "results": {"status": manifest.status}
        | {f"{maturity}-year zero rate": curve["zero_rate"][maturity - 1] for maturity in _SHOWN_MATURITIES}
        | {figure.name: figure.value for figure in headline(tested)},
        "environment": {
            "source_digest": manifest.source_digest,
            "versions": manifest.versions,
            "machine": manifest.machine,
            "worker_environments": manifest.worker_environments,
        },
    }


def largest_differences(first: Folder, second: Folder) -> dict[str, float]:
    """For each variable of the first run, the largest absolute difference; infinite if the second's shape differs."""
    differences, rebuilt = _largest(first, second, None), Manifest.read(second).stresses
    for stress in Manifest.read(first).stresses:
        found = _largest(first, second, stress) if stress in rebuilt else {"": np.inf}
        differences |= {f"{stress}: {name}": largest for name, largest in found.items()}
    return differences


def _variables(source: PublishedSet) -> dict[str, xr.DataArray]:
    groups = ((path, source.on_dask(path)) for path in source.datasets)
    return {f"{path}/{name}".lstrip("/"): values for path, group in groups for name, values in group.data_vars.items()}


def _largest(first: Folder, second: Folder, stress: str | None) -> dict[str, float]:
    old, new = (_variables(PublishedSet.of(run, stress, allow_rejected=True)) for run in (first, second))
    differences = {}
    for name, values in old.items():
        if name not in new or new[name].shape != values.shape:
            differences[str(name)] = np.inf
        elif values.size:
            other = new[name].data
            same = (values.data == other) | (np.isnan(values.data) & np.isnan(other))
            largest = float(np.where(same, 0, np.abs(values.data - other)).max())
            differences[str(name)] = np.inf if np.isnan(largest) else largest
    return differences
