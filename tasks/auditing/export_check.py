"""Holding an export to its receipt, and the receipt to its run."""

import json
from pathlib import Path
from typing import Any

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import MANIFEST, differences
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.sealed import is_intact
from scenarium.models.currency.names import ECONOMIES
from scenarium.tasks.auditing.verdict import Verification
from scenarium.tasks.auditing.verification import verify_run
from scenarium.tasks.auditing.vouching import Trust
from scenarium.tasks.exchange.exporting import about_the_set
from scenarium.tasks.exchange.receipt import checksums, receipt_path
from scenarium.tasks.publication.catalogue import run_paths


def verify_export(export: Path, out: Folder, trust: Trust) -> Verification:
    path = receipt_path(export)
    if not path.is_file():
        cause = f"This is neither an audit pack nor an export with its receipt: there is no {path.name}."
        raise InputError.at(str(export), "", cause, "Keep an export and its receipt together.")
    if trust != Trust():
        cause = "The ledger records no export, so no head or signature can vouch for one."
        remedy = "Give these flags its run instead; then export that again, and compare."
        raise InputError.at(str(export), "--signers" if trust.signers else "--head", cause, remedy)
    receipt = _receipt(path.read_bytes())
    if receipt is None:
        return Verification([f"{path.name}: changed"], files=1)
    # The two may have been renamed together.
    listed = {"/".join([export.name, *name.split("/")[1:]]): digest for name, digest in receipt["sha256"].items()}
    found, result = checksums(export), _verify_source(receipt, path.name, out)
    result.faults[:0] = differences(listed, found)
    result.files += len(found) + 1
    return result


def _receipt(content: bytes) -> dict[str, Any] | None:
    try:
        receipt = json.loads(content)
        # The first receipts had neither of these keys.
        is_whole = is_intact(content) or not {"seal", "manifest_sha256"} & set(receipt)
        return receipt if is_whole and receipt["sha256"].keys() and receipt["run_id"] else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _verify_source(receipt: dict[str, Any], name: str, out: Folder) -> Verification:
    path = next((path for path in run_paths(out) if path.endswith(f"/{receipt['run_id']}")), None)
    if path is None:
        alone = "so the export is checked against its receipt only. --out names the output folder."
        return Verification(notes=[f"Run {receipt['run_id']} is not in {out}, {alone}"])
    result = verify_run(out / path, prefix=f"{path}/")
    if "manifest_sha256" not in receipt:
        result.notes.append(f"{name} has no seal and no hash of its run's manifest, so it names the run by id only.")
    elif receipt["manifest_sha256"] != sha256((out / path).read(MANIFEST)):
        result.faults.append(f"{name}: exported from another manifest than that of {out / path}")
    if not result.faults and (wrong := _contradicted(receipt, out / path)):
        result.faults.append(f"{name}: its run contradicts its {', '.join(wrong)}")
    return result


def _contradicted(receipt: dict[str, Any], run: Folder) -> list[str]:
    """Those of its keys that say what the set is. A receipt of an earlier release may lack some."""
    try:
        source = PublishedSet.of(run, receipt.get("stress"), allow_rejected=True)
        code = receipt["currency"] if "home_currency" in receipt else ""
        facts = about_the_set(source, code, tuple(receipt.get(ECONOMIES, ())))
    except (InputError, KeyError, TypeError):
        return ["stress or economies"]
    too_many = not isinstance(count := receipt.get("scenarios", 0), int) or count > source.store.scenarios
    return [key for key, value in facts.items() if receipt.get(key, value) != value] + ["scenarios"] * too_many
