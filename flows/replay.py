"""Rebuilding a run from its kept inputs, and comparing the result with what is stored."""

from dataclasses import dataclass

import numpy as np

from scenarium.data_contracts.runs.choice_file import recorded_choice
from scenarium.data_contracts.runs.disk import temporary_folder
from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows.pipeline import produce
from scenarium.tasks.auditing.comparison import Changes, compare_runs, largest_differences
from scenarium.tasks.auditing.verdict import Verification, require_sound
from scenarium.tasks.auditing.verification import check_run
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.kept_inputs import kept_inputs


@dataclass(frozen=True)
class ReplayRequest:
    run: Folder
    compute: Compute


@dataclass(frozen=True)
class ReplayResult:
    identical: bool
    largest_difference: float
    differences: dict[str, float]  # by variable
    changes: dict[str, Changes]  # by section: stored value, then replayed


def run_replay(request: ReplayRequest) -> ReplayResult:
    """It writes in a temporary folder, and leaves the run and its ledger alone."""
    run = request.run
    check_run(run, "", verification := Verification())
    require_sound(verification, run)
    with temporary_folder() as scratch:
        rebuilt = Folder(produce(kept_inputs(run), Folder.at(scratch), request.compute, replaying=True).run)
        chosen, again = recorded_choice(run), recorded_choice(rebuilt)
        is_other_choice = chosen and again and not np.array_equal(chosen.sets, again.sets)
        # On another processor a last bit can flip a choice. The recorded members still give the stored scenarios.
        if is_other_choice:
            out = Folder.at(scratch) / "as recorded"
            rebuilt = Folder(produce(kept_inputs(run), out, request.compute, chosen, replaying=True).run)
        differences = largest_differences(run, rebuilt)
        changes = {section: found for section, found in compare_runs(run, rebuilt).items() if found}
    if is_other_choice:
        changes["sampling"] = {"members": ("as recorded, and used", "others were chosen this time")}
    largest = max(differences.values())
    return ReplayResult(largest == 0, largest, differences, changes)
