"""Names that Windows and its shares take for something else."""

from collections.abc import Iterable

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.disk import is_reserved
from scenarium.data_contracts.runs.folder import Folder
from scenarium.tasks.progress import log


def refuse_other_spelling(runs: Folder) -> None:
    """The run would land in the other name's folder, where the ledger does not look for it."""
    if runs.is_local and runs.path.is_dir() and runs.name not in (names := runs.parent.folders()):
        for other in (name for name in names if name.lower() == runs.name.lower()):
            cause = f"It has runs named {other!r}, which this disk does not tell from {runs.name!r}."
            raise InputError.at(str(runs.parent), "name", cause, f"Write {other!r}, or choose another name.")


def refuse_merged_files(out: Folder, lost: set[str], present: set[str]) -> None:
    by_lower = {name.lower(): name for name in present}
    for name in (name for name in sorted(lost) if name.lower() in by_lower):
        cause = f"This disk does not tell {name} from {by_lower[name.lower()]}."
        raise InputError.at(str(out), "", cause, "Give the two names that differ in more than capitals.")


def warn_of_reserved(paths: Iterable[str]) -> None:
    for name in sorted({part for path in paths for part in path.split("/") if is_reserved(part)}):
        log.warning("warning: Windows reserves the name %s, so other programs there may not open it.", name)
