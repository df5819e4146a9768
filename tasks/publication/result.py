"""What a caller is told of a complete run."""

import json
from dataclasses import dataclass, field

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Chain, Ledger
from scenarium.data_contracts.runs.manifest import Manifest, RunStatus
from scenarium.data_contracts.runs.names import REPORT
from scenarium.data_contracts.runs.records import CALIBRATION, VALIDATION
from scenarium.tasks.publication.catalogue import require_as_published, supersession
from scenarium.tasks.reporting.summary import Figure, failures, headline


@dataclass(frozen=True)
class RunResult:
    """A complete run. `reused` says that it was already there, and nothing was computed."""

    run: str
    run_id: str
    status: RunStatus
    report: str
    reused: bool
    ledger_head: str | None
    summary: list[Figure] = field(repr=False)
    failures: list[str] = field(repr=False)
    findings: list[Finding] = field(repr=False)

    @classmethod
    def of(cls, run: Folder, out: Folder, reused: bool, chain: Chain | None = None) -> "RunResult":
        manifest, chain = Manifest.read(run), chain or Ledger(out).read()
        require_as_published(run, manifest, chain, reread=reused)
        fitted, tested = (json.loads(manifest.read_file(run, name)) for name in (CALIBRATION, VALIDATION))
        return cls(
            run=str(run),
            run_id=manifest.run_id,
            status=manifest.status,
            report=str(run / REPORT),
            reused=reused,
            ledger_head=chain.head,
            summary=headline(tested),
            failures=failures(tested),
            findings=[Finding(**finding) for finding in fitted["findings"]]
            + (supersession(run, chain) if reused else []),
        )
