"""Where an export may go, and how it gets there whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs import disk
from scenarium.data_contracts.runs.protected import refuse_inside_records
from scenarium.tasks.exchange.receipt import SIMBEL_LINKS, read_receipt, receipt_path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def drafting(target: Path, shown: str) -> Iterator[Path]:
    """A path to write to. If the block ends well, it and its receipt take the target's place."""
    cleanup = ExitStack()
    try:
        scratch = cleanup.enter_context(disk.draft_folder(target.parent, ".export-"))
    except OSError as error:
        raise InputError.at(shown, "--to", f"It cannot be written: {error.strerror}.", "Choose another.") from None
    with cleanup:
        draft = scratch / "new" / target.name
        try:
            draft.parent.mkdir()
            yield draft
            for path in filter(Path.is_file, draft.parent.rglob("*")):
                disk.flush(path)
            _swap_in(draft, target, scratch / "old")
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise OSError(error.errno, os.strerror(error.errno), shown) from None
            raise


def _swap_in(draft: Path, target: Path, old: Path) -> None:
    """Two names cannot change at once. The export leaves first and arrives last, so never meets another's receipt."""
    moves = [(target, old)] if target.exists() else []
    moves += [(receipt_path(target), receipt_path(old))] if receipt_path(target).is_file() else []
    moves += [(receipt_path(draft), receipt_path(target)), (draft, target)]
    done = []
    try:
        for source, destination in moves:
            disk.move(source, destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            disk.move(destination, source)
        raise


def _not_exported(folder: Path) -> list[str]:
    """The folder may have been renamed since."""
    listed = {name.partition("/")[2] for name in read_receipt(folder, {})[0].get("sha256", ())}
    found = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
    return sorted(set(found) - listed)


def refuse_target(target: Path, format: str, overwrite: bool) -> None:
    refuse_inside_records(target, "--to", or_beside=True)
    if target.is_dir():
        empty = not any(target.iterdir())
        ours = receipt_path(target).is_file() and (target / SIMBEL_LINKS).is_file()
        if format != "simbel" or not (empty or ours):
            raise InputError.at(
                str(target), "--to", "This folder exists, and is no earlier export.", "Give a new name."
            )
        if empty:
            return
        if overwrite and (own := _not_exported(target)):
            cause = f"It holds files that the earlier export did not write, such as {own[0]}."
            raise InputError.at(str(target), "--to", cause, "Move them out, or give a new name.")
    if target.exists() and (not overwrite or (format == "simbel" and not target.is_dir())):
        raise InputError.at(str(target), "--to", "This exists.", "Choose another name, or add --overwrite.")
