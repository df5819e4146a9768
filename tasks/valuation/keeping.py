"""Keeping a valuation in an output folder, and its result as read from the record."""

from dataclasses import dataclass, field
from typing import Any

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.data_contracts.runs.names import REPORT
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import Record, to_json
from scenarium.data_contracts.runs.valuations import RESULTS, KeptValuation
from scenarium.tasks.stage import recorded_flow_run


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
    holdings: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)
    sampling_error: float = field(kw_only=True)
    sampling_errors: dict[str, float] = field(kw_only=True, repr=False)
    sampling_error_method: str = field(kw_only=True, repr=False)
    currency: str = field(kw_only=True)  # of every amount but the one below
    home_currency: str = field(kw_only=True, repr=False)
    home_best_estimate: float = field(kw_only=True, repr=False)

    @classmethod
    def of(cls, record: Record, kept: KeptValuation, reused: bool, ledger_head: str | None) -> "ValuationResult":
        figures = record["figures"]
        return cls(
            best_estimate=figures["best_estimate"],
            standard_error=figures["standard_error"],
            deterministic_value=figures["deterministic_value"],
            tvog=figures["tvog"],
            valuation=str(kept.folder),
            report=str(kept.folder / REPORT),
            run_id=record["run_id"],
            reused=reused,
            ledger_head=ledger_head,
            figures=figures,
            cash_flows=record["cash_flows"],
            findings=[Finding(**finding) for finding in record["findings"]],
            tables=record["tables"],
            control_totals=record["control_totals"],
            holdings=record.get("holdings"),
            sampling_error=figures["sampling_error"],
            sampling_errors=figures["sampling_errors"],
            sampling_error_method=record["sampling_error_method"],
            currency=record["currency"],
            home_currency=record.get("home_currency") or record["currency"],
            home_best_estimate=figures.get("home_best_estimate", figures["best_estimate"]),
        )


def identity_of(inputs: ProductInputs, source: PublishedSet, futures: PublishedSet | None, code: str | None) -> Record:
    """All that a valuation depends on. One with the same identity is reused."""
    files = {role: {"source": file.source, "sha256": sha256(file.content)} for role, file in inputs.files.items()}
    return {
        "run": _pointer(source),
        "real_world_run": _pointer(futures) if futures else None,
        "stress": source.stress,
        "settings": inputs.settings.model_dump(mode="json", exclude_unset=True, warnings=False),
        "inputs": files,
        # Absent at home, so that valuations from before there were several currencies keep their identity.
        **({"currency": code} if code else {}),
    }


def _pointer(source: PublishedSet) -> Record:
    return {"run_id": source.manifest.run_id, "manifest_sha256": sha256(source.run.read(MANIFEST))}


def keep(kept: KeptValuation, inputs: ProductInputs, record: Record, run: str) -> None:
    from scenarium.tasks.reporting.valuation_reports import render_valuation

    files = {RESULTS: to_json(record), REPORT: render_valuation(record).encode()}
    about = {"run_folder": run, "overrides": inputs.overrides, "prefect_flow_run": recorded_flow_run()}
    kept.keep(files | {file.kept_as: file.content for file in inputs.files.values()}, about)
