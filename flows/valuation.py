"""`scenarium value`: one product on one set of a run. The run is only read."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.checks.spared_assets import spared_by
from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.products.inputs import PRODUCT, ProductInputs
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import Record, plain, to_json
from scenarium.data_contracts.runs.valuations import RESULTS, KeptValuation
from scenarium.flows.arguments import Overrides, as_overrides
from scenarium.flows.auditing import Run, run_folder
from scenarium.flows.interface import as_flow
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.liabilities.product import Product, standard_error
from scenarium.models.numerics import Array
from scenarium.tasks.compute import Compute
from scenarium.tasks.publication.catalogue import output_folder_of
from scenarium.tasks.reporting.stages import REPORT
from scenarium.tasks.stage import as_task, recorded_flow_run
from scenarium.tasks.valuation import stages
from scenarium.tasks.valuation.histogram import histogram
from scenarium.tasks.valuation.products.death_floor import grouping_warnings
from scenarium.tasks.valuation.products.kinds import read_product
from scenarium.tasks.valuation.projection import over_chunks
from scenarium.tasks.valuation.recorded_world import recorded_world

_QUANTILES = (0.005, 0.05, 0.5, 0.95, 0.995)


@dataclass(frozen=True)
class ValuationResult:
    best_estimate: float
    standard_error: float
    deterministic_value: float
    tvog: float
    valuation: str
    report: str
    run_id: str
    reused: bool
    ledger_head: str | None
    figures: dict[str, Any] = field(repr=False)
    cash_flows: dict[str, Any] = field(repr=False)
    findings: list[Finding] = field(repr=False)
    tables: list[dict[str, Any]] = field(default_factory=list, repr=False)
    control_totals: dict[str, Any] | None = field(default=None, repr=False)


def value(
    run: Run,
    product: str | Path,
    *,
    stress: str | None = None,
    real_world: Run | None = None,
    overrides: Overrides = None,
    allow_rejected: bool = False,
    out: str | Path | None = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> ValuationResult:
    """Value a product on a run. `overrides` are the product's keys. It is kept in the run's output folder, or `out`."""
    folder, changes = run_folder(run, out or "runs"), as_overrides(overrides)
    # A mistake should not wait for a server to start.
    read_product(
        Path(product), PublishedSet.of(folder, stress, allow_rejected).manifest.valuation_date, changes, tables=False
    )
    home = Folder.at(out) if out else output_folder_of(folder) or Folder.at("runs")
    other = str(run_folder(real_world, out or "runs")) if real_world else None
    arguments = str(folder), str(product), str(home), stress, other, changes, allow_rejected, scheduler, workers
    return run_valuation(*arguments) if direct else as_flow("valuation", *arguments)


def run_valuation(
    run: str,
    product: str,
    out: str,
    stress: str | None,
    real_world: str | None,
    overrides: Sequence[str],
    allow_rejected: bool,
    scheduler: str | None,
    workers: int | None,
) -> ValuationResult:
    source, compute = PublishedSet.of(Folder.at(run), stress, allow_rejected), Compute(scheduler, workers)
    inputs = as_task("ingest", lambda: read_product(Path(product), source.manifest.valuation_date, overrides))
    futures = PublishedSet.of(Folder.at(real_world), None, allow_rejected) if real_world else None
    identity = {
        "run": _pointer(source),
        "real_world_run": _pointer(futures) if futures else None,
        "stress": stress,
        "settings": inputs.settings.model_dump(mode="json", exclude_unset=True, warnings=False),
        "inputs": {
            role: {"source": file.source, "sha256": sha256(file.content)} for role, file in inputs.files.items()
        },
    }
    kept = KeptValuation(Folder.at(out), identity)
    reused = (record := kept.results()) is not None
    if record is None:
        record = _valued(inputs, source, futures, compute) | {"settings": identity["settings"]}
        as_task("publish", lambda: _publish(kept, inputs, record, str(source.run)))
    head, figures = kept.record(source.manifest.identity(), inputs.file, recorded_flow_run()), record["figures"]
    return ValuationResult(
        figures["best_estimate"],
        figures["standard_error"],
        figures["deterministic_value"],
        figures["tvog"],
        str(kept.folder),
        str(kept.folder / REPORT),
        source.manifest.run_id,
        reused,
        head,
        figures,
        record["cash_flows"],
        [Finding(**finding) for finding in record["findings"]],
        record["tables"],
        record["control_totals"],
    )


def _pointer(source: PublishedSet) -> Record:
    return {"run_id": source.manifest.run_id, "manifest_sha256": sha256(source.run.read(MANIFEST))}


def _publish(kept: KeptValuation, inputs: ProductInputs, record: Record, run: str) -> None:
    from scenarium.tasks.reporting.valuation_reports import render_valuation

    files = {RESULTS: to_json(record), REPORT: render_valuation(record).encode()}
    about = {"run_folder": run, "overrides": inputs.overrides, "prefect_flow_run": recorded_flow_run()}
    kept.keep(files | {file.kept_as: file.content for file in inputs.files.values()}, about)


def _in_one_year(
    product: Product, source: PublishedSet, futures: PublishedSet | None, compute: Compute
) -> Array | None:
    """A pension's value on each real-world scenario: those of `futures`, or else the run's own."""
    used = futures or source
    suits = (
        used.dataset.attrs["measure"] == "real_world" and used.manifest.valuation_date == source.manifest.valuation_date
    )
    if suits and isinstance(product, IndexedPension):
        with blaming(str(used.run), ""):
            return np.concatenate(over_chunks(used, product.in_one_year, compute))
    if futures:
        raise InputError.at(
            "", "--real-world", "This is for a pension, and a real-world run of the same date.", "Remove it."
        )
    return None


def _valued(inputs: ProductInputs, source: PublishedSet, futures: PublishedSet | None, compute: Compute) -> Record:
    attributes = source.dataset.attrs
    if not source.store.layout.has_deflator:
        cause = "The run has no deflator, so it cannot value."
        raise InputError.at(
            str(source.run), "", cause, "Use a risk-neutral run. For a pension, this one can be --real-world."
        )
    world, findings = recorded_world(source)
    product = stages.check_product(inputs, world)[1]
    findings += inputs.other_currencies(attributes["currency"])
    findings += spared_by([source.stress], world.base.config, world.base.market.inputs.config_file.source)
    found = stages.value(product, source, world, compute)
    best, count = found.valued.best_estimates, len(found.valued.insurer)
    figures, spreads = found.figures, {"Present value": best}
    if not np.isfinite(best).all():
        raise InputError.at(str(source.run), "", "Some scenarios give no finite value.", "Read the run's report.")
    findings += grouping_warnings(figures, inputs)
    if "hedge_cost" in found.valued.by_scenario:
        spreads["Hedge cost, bp"] = found.valued.by_scenario["hedge_cost"]
    if (later := _in_one_year(product, source, futures, compute)) is not None:
        quantiles = {f"{level:.1%}": np.quantile(later, level) for level in _QUANTILES}
        figures["in_one_year"], spreads["Value in one year"] = (
            {"mean": later.mean(), "deviation": later.std(), **quantiles},
            later,
        )
    sizes = np.unique(np.minimum(2 * np.linspace(max(count // 40, 1), count // 2 + 1, 30).astype(int), count))
    paired = attributes["sampling"] == "antithetic"
    record = {
        "title": product.title,
        "method": product.method,
        "product": inputs.files[PRODUCT].source,
        "date": inputs.date.isoformat(),
        "run_id": source.manifest.run_id,
        "run_status": source.manifest.status,
        "stress": source.stress,
        "changes_adjustment": world.repricing is not None,
        "scenarios": count,
        "steps_per_year": product.needs.grid.steps_per_year,
        **{key: attributes[key] for key in ("currency", "measure", "sampling")},
        "figures": figures,
        "liabilities": found.valued.liabilities,
        "cash_flows": {
            "time": product.needs.grid.times,
            "mean": {name: total / count for name, total in found.valued.flows.items()},
            "mean_deflated": {name: total / count for name, total in found.valued.deflated.items()},
            "certain": found.certain.flows,
        },
        "distributions": {title: histogram(each) for title, each in spreads.items()},
        "convergence": {
            "scenarios": sizes,
            "mean": [best[:n].mean() for n in sizes],
            "error": [standard_error(best[:n], paired) for n in sizes],
        },
        "tables": list(inputs.described.values()),
        "control_totals": inputs.control_totals or None,
        "findings": [asdict(finding) for finding in (*findings, *inputs.findings)],
    }
    return dict(plain(record))
