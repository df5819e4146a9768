"""Finding any changed, missing or extra file, and any edit of the ledger."""

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import valuations
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, STAGING, Chain, Entry, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest, differences, hashes_in
from scenarium.data_contracts.runs.names import SCENARIOS
from scenarium.data_contracts.runs.sealed import unsealed
from scenarium.tasks.auditing.verdict import Verification
from scenarium.tasks.auditing.vouching import Records, Trust, check_ledger
from scenarium.tasks.progress import Progress
from scenarium.tasks.publication.catalogue import output_folder_of, run_paths
from scenarium.tasks.publication.workspace import intent_name

HISTORY = ".history"


def history_name(stem: str, content: bytes) -> str:
    """A history report is derived from runs and has no manifest, so its name carries its hash."""
    return f"{HISTORY}/{stem}-{sha256(content)[:16]}.html"


def verify_folder(folder: Folder, trust: Trust) -> Verification:
    """A run, a valuation or a whole output folder, whichever it is."""
    if _is_valuation(folder):
        return _verify_valuation(folder, trust)
    if folder.has(MANIFEST) or SCENARIOS in folder.folders():
        return verify_run(folder, trust)
    chain, paths = Ledger(folder).read(), set(run_paths(folder))
    if not chain.hashes and not paths and not {STAGING, valuations.VALUATIONS} & set(folder.folders()):
        cause = "This is not a run, a valuation, an output folder, an audit pack or an export."
        raise InputError.at(str(folder), "", cause, "Check the path.")
    result, records = Verification(), Records()
    recorded = {str(entry.path) for entry in chain.entries if entry.completes_run}
    with Progress("verify", len(paths | recorded)) as progress:
        for path in sorted(paths | recorded):
            check_run(folder / path, f"{path}/", result)
            records[path] = check_record(folder, path, chain, result)
            progress.advance()
    valued = {f"{valuations.VALUATIONS}/{name}" for name in (folder / valuations.VALUATIONS).folders()}
    for path in sorted(valued | {str(entry.path) for entry in chain.entries if entry.event == "valued"}):
        records[path] = _check_valuation(folder, path, chain, result)
    check_ledger(chain, records, trust, result, whole=True)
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


def _is_valuation(folder: Folder) -> bool:
    """Where a folder lies counts before what it holds, which is easier to forge."""
    if folder.parent.name == valuations.VALUATIONS:
        return bool(folder.files()) or Ledger(folder.parent.parent).read().valuation_at(_path_of(folder)) is not None
    is_other = {SCENARIOS, LEDGER} & set(folder.folders())
    return folder.has(valuations.RESULTS) and not is_other and not output_folder_of(folder)


def _path_of(valuation: Folder) -> str:
    return f"{valuations.VALUATIONS}/{valuation.name}"


def _verify_valuation(folder: Folder, trust: Trust) -> Verification:
    result, path = Verification(), _path_of(folder)
    if folder.parent.name == valuations.VALUATIONS:
        chain = Ledger(out := folder.parent.parent).read()
        check_ledger(chain, {path: _check_valuation(out, path, chain, result)}, trust, result)
    else:
        result.faults, result.files = valuations.faults(folder), len(folder.files())
        result.notes.append("No ledger lies above this valuation, so it is checked against its own manifest only.")
        check_ledger(Chain(), {folder.name: None}, trust, result)
    return result


def _check_valuation(out: Folder, path: str, chain: Chain, result: Verification) -> Entry | None:
    folder, entry = out / path, chain.valuation_at(path)
    if entry is None:
        result.faults.append(f"{path}: not in the ledger. If it was interrupted, ask for it again; else remove it")
        return None
    found, content = valuations.faults(folder), folder.read_if_there(MANIFEST) or b""
    result.files += len(folder.files())
    fault = entry.fault_of(content)
    result.faults += [f"{path}/{each}" for each in found or ([f"{MANIFEST}: {fault}"] if fault else [])]
    if fault:
        return None
    manifest, run = unsealed(content) or {}, chain.record_of(str(entry.run_id))
    if run and manifest.get("run") != {"run_id": run.run_id, "manifest_sha256": run.manifest_sha256}:
        # `value --out` can keep a valuation here of the same run as it was made in another output folder.
        is_of_this_one = manifest.get("run_folder") == str(out / str(run.path))
        said = f"{path}: made on another manifest than that of {run.path}"
        (result.faults if is_of_this_one else result.notes).append(said)
    return entry


def verify_run(run: Folder, trust: Trust | None = None, prefix: str = "") -> Verification:
    out, result = output_folder_of(run), Verification()
    check_run(run, prefix, result)
    if out:
        chain, path = Ledger(out).read(), run.location.removeprefix(f"{out}/")
        records = {path: check_record(out, path, chain, result)}
    else:
        chain, records = Chain(), {run.name: None}
        result.notes.append("No ledger lies above this run, so it is checked against its own manifest only.")
    check_ledger(chain, records, trust or Trust(), result)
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
    found = hashes_in(run, listed)
    result.files += len(found) + 1
    result.faults += [prefix + fault for fault in differences(listed, found)]


def check_record(out: Folder, path: str, chain: Chain, result: Verification) -> Entry | None:
    """Return the entry that records the run's manifest as it is now, if one does."""
    content = (out / path).read_if_there(MANIFEST)
    if content is None:
        return None
    entry = next((entry for entry in chain.entries if entry.completes_run and entry.path == path), None)
    if entry and (fault := entry.fault_of(content)):
        result.faults.append(f"{path}/{MANIFEST}: {fault}")
        return None
    if not entry and out.read_if_there(intent_name(path.rsplit("/", 1)[-1])) == sha256(content).encode():
        result.notes.append(
            f"{path} was interrupted just before its ledger entry. Ask for that run again to record it."
        )
    elif not entry:
        result.faults.append(f"{path}: not in the ledger")
    return entry


def _is_being_written(out: Folder, parts: list[str]) -> bool:
    """In an object store, a run without its manifest is work in progress."""
    return not out.is_local and any((out / STAGING / f"{part}.lease").files() for part in parts[2:4])
