"""Places that no export, report or pack may be written to."""

from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.ledger import LEDGER
from scenarium.data_contracts.runs.manifest import MANIFEST

_FIRST_ENTRY = "00000001.json"


def refuse_inside_records(target: Path, flag: str, or_beside: bool = False) -> None:
    """In a run, a valuation or a ledger. `or_beside` also refuses the rest of an output folder."""
    for folder in (target.resolve(), *target.resolve().parents):
        is_record = (folder / MANIFEST).is_file() and any(
            (folder / n).exists() for n in ("scenarios.zarr", "valuation.json")
        )
        is_ledger = folder.name == LEDGER and (folder / _FIRST_ENTRY).is_file()
        if is_record or is_ledger or (or_beside and (folder / LEDGER / _FIRST_ENTRY).is_file()):
            cause = "This lies in a run or an output folder, which would then fail `scenarium verify`."
            raise InputError.at(str(target), flag, cause, "Choose a place outside it.")
