"""The file beside an export: the run that it came from, how it was written, and each file's SHA-256."""

import hashlib
import json
from pathlib import Path
from typing import Any

from scenarium.data_contracts.findings import Finding

SUFFIX = ".export.json"
SIMBEL_LINKS = "noms_liens.csv"  # marks a folder as an export even without its receipt


def receipt_path(export: Path) -> Path:
    return export.with_name(export.name + SUFFIX)


def checksums(export: Path) -> dict[str, str]:
    """By path from the folder that holds the export."""
    digests = {}
    for path in sorted(export.rglob("*")) if export.is_dir() else [export]:
        if path.is_file():
            with path.open("rb") as file:
                digests[path.relative_to(export.parent).as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def read_receipt(export: Path, digests: dict[str, str]) -> tuple[dict[str, Any], list[Finding]]:
    path = receipt_path(export)
    if not path.is_file():
        return {}, []
    try:
        receipt = json.loads(path.read_bytes())
        same = sorted(receipt["sha256"].values()) == sorted(digests.values())
        receipt["layout"] = dict(receipt["layout"])
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}, [Finding(str(path), "", "This is not the record of an export, and is not used.", "", "warning")]
    cause = (
        f"The set {'is as it was' if same else 'has changed since it was'} exported from run {receipt.get('run_id')}."
    )
    return receipt, [Finding(str(export), "", cause, "", "note" if same else "warning")]
