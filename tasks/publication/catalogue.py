"""The runs of an output folder, and finding the one that a user means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.tasks.publication.workspace import REJECTED


@dataclass(frozen=True)
class ListedRun:
    name: str
    date: str
    run_id: str
    status: str
    run: str
    superseded_by: str | None
    approved_by: list[str]


def run_paths(out: Folder) -> Iterator[str]:
    """Of complete runs, from the output folder."""
    for prefix in ("", f"{REJECTED}/"):
        root = out / REJECTED if prefix else out
        for name in (name for name in root.folders() if not name.startswith(".") and name != LEDGER):
            for date in (root / name).folders():
                ids = (root / name / date).folders()
                yield from (f"{prefix}{name}/{date}/{i}" for i in ids if (root / name / date / i).has(MANIFEST))


def list_runs(out: Folder, chain: Chain) -> list[ListedRun]:
    successors = {entry.supersedes: entry.run_id for entry in chain.entries if entry.supersedes}
    order = {entry.run_id: entry.number for entry in chain.entries if entry.completes_run}
    listed = []
    for path in run_paths(out):
        name, date, run_id = path.split("/")[-3:]
        status = "rejected" if path.startswith(REJECTED) else "published"
        approvers = [str(e.by) for e in chain.entries if e.event == "approved" and e.run_id == run_id]
        listed.append(ListedRun(name, date, run_id, status, str(out / path), successors.get(run_id), approvers))
    return sorted(listed, key=lambda run: (run.name, run.date, order.get(run.run_id, 0)))


def find_run(reference: str | Path, out: str | Path) -> Folder:
    """A run's folder, or the start of its id in `out`."""
    folder = Folder.at(reference)
    if not re.fullmatch(r"[0-9a-f]{4,16}", str(reference)) or folder.has(MANIFEST):
        return folder
    root = Folder.at(out)
    matches = [path for path in run_paths(root) if path.rsplit("/", 1)[-1].startswith(str(reference))]
    if len(matches) != 1:
        cause = f"{len(matches) or 'No'} runs in {root} have an id that starts with {reference}."
        raise InputError.at("", "", cause, "See `scenarium list`; --out names the output folder.")
    return root / matches[0]


def output_folder_of(run: Folder) -> Folder | None:
    """None for a run that was copied out on its own."""
    if run.location.count("/") < 3 + 2 * (not run.is_local) or not re.fullmatch(r"\d{4}-\d\d-\d\d", run.parent.name):
        return None
    root = run.parent.parent.parent
    root = root.parent if root.name == REJECTED else root
    return root if Ledger(root).read().hashes else None
