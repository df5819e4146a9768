"""Telling an export from the other things that can be verified."""

from pathlib import Path

from scenarium.data_contracts.runs.ledger import LEDGER
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.tasks.auditing import pack
from scenarium.tasks.exchange.receipt import SIMBEL_LINKS, SUFFIX, receipt_path


def export_named(path: Path) -> Path | None:
    """By itself or by its receipt. A receipt put beside a run or a pack does not make that an export."""
    if path.name.endswith(SUFFIX) and path.name != SUFFIX and not path.is_dir():
        return path.with_name(path.name.removesuffix(SUFFIX))
    if not path.name or any((path / name).exists() for name in (MANIFEST, LEDGER, pack.PACK)):
        return None
    has_receipt = receipt_path(path).is_file()
    if path.is_file():
        # A zip that is too damaged to open is taken for a pack.
        return None if pack.holds_description(path) or (path.suffix.lower() == ".zip" and not has_receipt) else path
    return path if has_receipt or (path / SIMBEL_LINKS).is_file() else None
