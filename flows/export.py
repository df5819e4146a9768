"""`scenarium export`: one set of a run, in another program's layout."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.runs.ledger import LEDGER
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.auditing import Run, run_folder
from scenarium.tasks.exchange import simbel
from scenarium.tasks.exchange.chosen_part import Choice, Selection, chosen
from scenarium.tasks.exchange.formats import format_named
from scenarium.tasks.exchange.layout_options import Context, Dialect, LayoutOptions
from scenarium.tasks.exchange.receipt import checksums, receipt_path
from scenarium.tasks.valuation.recorded_world import wrong_shocks


@dataclass(frozen=True)
class ExportResult:
    path: str
    receipt: str
    run_id: str
    scenarios: int
    sha256: dict[str, str]
    findings: list[Finding]


def export(
    run: Run,
    to: str | Path,
    *,
    format: str = "csv",
    stress: str | None = None,
    scenarios: Choice = None,
    times: Choice = None,
    maturities: Choice = None,
    zero_rates: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    decimals: int | None = None,
    layout: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    allow_rejected: bool = False,
    out: str | Path = "runs",
) -> ExportResult:
    """Write a set of a run, a few scenarios at a time. The target appears whole, or not at all."""
    writer, target = format_named(format), Path(to).expanduser().resolve()
    options = LayoutOptions.of(layout or {}, tuple(key for key in writer.options if key != "steps_per_year"))
    if writer.dialect is None and (separator or decimal or decimals is not None):
        raise InputError.at(
            "", "--format", f"{format} holds numbers, not text.", "Remove --separator and --decimal(s)."
        )
    dialect = Dialect.of(separator, decimal, decimals, writer.dialect or Dialect(",", "."))
    source = PublishedSet.of(run_folder(run, out), stress, allow_rejected)
    _refuse_target(target, format, overwrite)
    selection, findings = _selected(source, format, scenarios, times, maturities, zero_rates)
    stream, manifest, about = selection.stream(), source.manifest, _about(source, format)
    if about["initial_shock"]:
        shocks = ", ".join(f"{name} {shock:+.2%}" for name, shock in about["initial_shock"].items())
        cause = f"The indices start at 1. Apply these instant changes to what you hold: {shocks}."
        findings.append(Finding("", "--stress", cause, "", "note"))
        findings += wrong_shocks(source)
    context = Context(
        about, manifest.valuation_date, source.dataset.attrs["currency"], len(selection.rows), dialect, options
    )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=".export-")
    except OSError as error:
        raise InputError.at(str(to), "--to", f"It cannot be written: {error.strerror}.", "Choose another.") from None
    with scratch:
        draft = Path(scratch.name, "new", target.name)
        draft.parent.mkdir()
        writer.write(stream, draft, context)
        digests, findings = checksums(draft), findings + stream.findings
        layout = options.model_dump(exclude_defaults=True)
        if format == "moodys" and len(stream.times) > 1:
            layout["steps_per_year"] = round(1 / stream.times[1], 9)
        paired = about["sampling"] == "antithetic" and np.array_equal(selection.rows[::2] ^ 1, selection.rows[1::2])
        receipt = about | {"scenarios": context.count, "antithetic_pairs": paired, "layout": layout}
        receipt |= {"findings": [asdict(finding) for finding in findings], "sha256": digests}
        receipt_path(draft).write_text(json.dumps(receipt, indent=1) + "\n")
        if target.is_dir():
            shutil.move(target, Path(scratch.name, "old"))
        receipt_path(draft).replace(receipt_path(target))
        draft.replace(target)
    return ExportResult(str(target), str(receipt_path(target)), manifest.run_id, context.count, digests, findings)


def _selected(
    source: PublishedSet, format: str, scenarios: Choice, times: Choice, maturities: Choice, zero_rates: bool
) -> tuple[Selection, list[Finding]]:
    stored = source.store.layout
    rows = chosen(np.arange(1.0, source.store.scenarios + 1), scenarios, "--scenarios")
    terms = stored.maturities[chosen(stored.maturities, maturities, "--maturities")]
    selection = Selection(source, rows, chosen(stored.times, times, "--times"), terms, zero_rates)
    if format == "simbel":
        return simbel.suited(selection, times is not None, maturities is not None)
    if format == "prophet" and np.any(terms % 1):
        raise InputError.at("", "--maturities", "This layout's terms are whole years.", "Choose those, as in 1-30:1.")
    return selection, []


def _about(source: PublishedSet, format: str) -> dict[str, Any]:
    manifest = source.manifest
    about = {"run_id": manifest.run_id, "name": manifest.name, "status": manifest.status, "format": format}
    shocks = {name: shock for name, shock in source.initial_shock.items() if shock}
    return about | source.dataset.attrs | {"stress": source.stress, "initial_shock": shocks}


def _refuse_target(target: Path, format: str, overwrite: bool) -> None:
    if any(
        ((folder / MANIFEST).is_file() and (folder / "scenarios.zarr").is_dir())
        or (folder / LEDGER / "00000001.json").is_file()
        for folder in (target, *target.parents)
    ):
        cause = "This lies in a run or an output folder, which would then fail `scenarium verify`."
        raise InputError.at(str(target), "--to", cause, "Choose a place outside it.")
    if target.is_dir():
        empty = not any(target.iterdir())
        ours = receipt_path(target).is_file() and (target / simbel.LINKS).is_file()
        if format != "simbel" or not (empty or ours):
            raise InputError.at(
                str(target), "--to", "This folder exists, and is no earlier export.", "Give a new name."
            )
        if empty:
            return
    if target.exists() and (not overwrite or (format == "simbel" and not target.is_dir())):
        raise InputError.at(str(target), "--to", "This exists.", "Choose another name, or add --overwrite.")
