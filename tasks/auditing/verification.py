"""Finding any changed, missing or extra file, and any edit of the ledger."""

import re
from dataclasses import dataclass, field

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import valuations
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, STAGING, Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.data_contracts.runs.store import SCENARIOS
from scenarium.tasks.publication.catalogue import output_folder_of, run_paths
from scenarium.tasks.publication.workspace import intent_name

HISTORY = ".history"


@dataclass
class Verification:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    runs: int = 0
    files: int = 0
    head: str | None = None

    @property
    def ok(self) -> bool:
        return not self.faults


def history_name(stem: str, content: bytes) -> str:
    """A history report is derived from runs and has no manifest, so its name carries its hash."""
    return f"{HISTORY}/{stem}-{sha256(content)[:16]}.html"


def verify_folder(folder: Folder, head: str | None) -> Verification:
    """A run or a whole output folder, whichever it is."""
    if folder.has(MANIFEST) or SCENARIOS in folder.folders():
        return verify_run(folder, head)
    chain, paths = Ledger(folder).read(), set(run_paths(folder))
    if not chain.hashes and not paths and STAGING not in folder.folders():
        cause = "This is neither a run, nor an output folder, nor an audit pack."
        raise InputError.at(str(folder), "", cause, "Check the path.")
    result = of_ledger(chain, head)
    recorded = {str(entry.path) for entry in chain.entries if entry.completes_run}
    for path in sorted(paths | recorded):
        check_run(folder / path, f"{path}/", result)
        check_record(folder, path, chain, result)
    _check_valuations(folder, chain, result)
    for name in folder.files():
        parts = name.split("/")
        if (
            parts[0] in (LEDGER, STAGING)
            or (parts[0] == valuations.VALUATIONS and len(parts) > 2)
            or {"/".join(parts[:3]), "/".join(parts[:4])} & (paths | recorded)
        ):
            continue
        if parts[0] == HISTORY and name == history_name(parts[-1].rpartition("-")[0], folder.read(name)):
            result.files += 1
        elif not _is_being_written(folder, parts):
            result.faults.append(f"{name}: {'changed' if parts[0] == HISTORY else 'extra file'}")
    return result


def _check_valuations(out: Folder, chain: Chain, result: Verification) -> None:
    recorded = {str(entry.path): entry for entry in chain.entries if entry.event == "valued"}
    present = {f"{valuations.VALUATIONS}/{name}" for name in (out / valuations.VALUATIONS).folders()}
    for path in sorted(present | set(recorded)):
        if path not in recorded:
            result.notes.append(
                f"{path} is not in the ledger: it is being made, or was interrupted. Do not rely on it."
            )
            continue
        found, result.files = valuations.faults(out / path), result.files + len((out / path).files())
        if not found and sha256((out / path).read(MANIFEST)) != recorded[path].manifest_sha256:
            found = [f"{MANIFEST}: not the manifest that ledger entry {recorded[path].number} records"]
        result.faults += [f"{path}/{fault}" for fault in found]


def verify_run(run: Folder, head: str | None = None) -> Verification:
    out = output_folder_of(run)
    chain = Ledger(out).read() if out else Chain([], {}, [])
    result = of_ledger(chain, head)
    check_run(run, "", result)
    if out:
        check_record(out, run.location.removeprefix(f"{out}/"), chain, result)
    else:
        result.notes.append("No ledger lies above this run, so it is checked against its own manifest only.")
    return result


def of_ledger(chain: Chain, head: str | None) -> Verification:
    result = Verification(list(chain.faults), files=len(chain.hashes), head=chain.head)
    if head is None:
        return result
    match = re.fullmatch(r"(?:(\d+):)?([0-9a-f]{64})", head.strip().lower())
    if not match:
        raise InputError.at("", "--head", f"{head!r} is not a ledger's head.", "Give it as printed: NUMBER:SHA-256.")
    if match[2] not in ([chain.hashes.get(int(match[1]))] if match[1] else chain.hashes.values()):
        result.faults.append(f"{LEDGER}: the given head is not in it, so its end was cut off or it was rewritten")
    return result


def check_run(run: Folder, prefix: str, result: Verification) -> None:
    result.runs += 1
    try:
        listed = Manifest.read(run).files if run.has(MANIFEST) else None
    except DamagedRunError:
        result.faults.append(f"{prefix}{MANIFEST}: changed")
        return
    if listed is None:
        result.faults.append(f"{prefix}{MANIFEST}: missing")
        return
    present = set(run.files()) - {MANIFEST}
    result.files += len(present) + 1
    for name in sorted(present | set(listed)):
        if name not in listed or name not in present:
            result.faults.append(f"{prefix}{name}: {'missing' if name in listed else 'extra file'}")
        elif sha256(run.read_if_there(name) or b"") != listed[name]:
            result.faults.append(f"{prefix}{name}: changed")


def check_record(out: Folder, path: str, chain: Chain, result: Verification) -> None:
    content = (out / path).read_if_there(MANIFEST)
    if content is None:
        return
    entry = next((entry for entry in chain.entries if entry.completes_run and entry.path == path), None)
    if entry and entry.manifest_sha256 != sha256(content):
        result.faults.append(f"{path}/{MANIFEST}: not the manifest that ledger entry {entry.number} records")
    elif not entry and out.read_if_there(intent_name(path.rsplit("/", 1)[-1])) == sha256(content).encode():
        result.notes.append(
            f"{path} was interrupted just before its ledger entry. Ask for that run again to record it."
        )
    elif not entry:
        result.faults.append(f"{path}: not in the ledger")


def _is_being_written(out: Folder, parts: list[str]) -> bool:
    """In an object store, a run without its manifest is work in progress."""
    return not out.is_local and any((out / STAGING / f"{part}.lease").files() for part in parts[2:4])
