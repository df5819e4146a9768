"""Where an export may go, and how it gets there whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.ledger import LEDGER
from scenarium.data_contracts.runs.manifest import MANIFEST
from scenarium.tasks.exchange import simbel
from scenarium.tasks.exchange.receipt import receipt_path


@contextmanager
def drafting(target: Path, shown: str) -> Iterator[Path]:
    """A path to write to. If the block ends well, it and its receipt take the target's place."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=".export-")
    except OSError as error:
        raise InputError.at(shown, "--to", f"It cannot be written: {error.strerror}.", "Choose another.") from None
    with scratch:
        draft = Path(scratch.name, "new", target.name)
        draft.parent.mkdir()
        yield draft
        if target.is_dir():
            shutil.move(target, Path(scratch.name, "old"))
        receipt_path(draft).replace(receipt_path(target))
        draft.replace(target)


def refuse_target(target: Path, format: str, overwrite: bool) -> None:
    if any(
        ((folder / MANIFEST).is_file() and (folder / "scenarios.zarr").is_dir())
        or (folder / LEDGER / "00000001.json").is_file()
        for folder in (target, *target.parents)
    ):
        cause = "This lies in a run or an output folder, which would then fail `scenarium verify`."
        raise InputError.at(str(target), "--to", cause, "Choose a place outside it.")
    if target.is_dir():
        empty = not any(target.iterdir())
        ours = receipt_path(target).is_file() and (target / simbel.LINKS).is_file()
        if format != "simbel" or not (empty or ours):
            raise InputError.at(
                str(target), "--to", "This folder exists, and is no earlier export.", "Give a new name."
            )
        if empty:
            return
    if target.exists() and (not overwrite or (format == "simbel" and not target.is_dir())):
        raise InputError.at(str(target), "--to", "This exists.", "Choose another name, or add --overwrite.")
