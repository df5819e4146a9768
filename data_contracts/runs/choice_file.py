"""sampling.json: each stored scenario's number in its pool, and those of the sibling sets."""

import json

import numpy as np

from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.models.balancing.choice import Choice

SAMPLING = "sampling.json"


def choice_file(choice: Choice) -> bytes:
    """Numbers start at 1, as the scenarios' do."""
    numbers = {"members": (choice.members + 1).tolist(), "siblings": (choice.siblings + 1).tolist()}
    return json.dumps({"pool": choice.multiple} | numbers, separators=(",", ":")).encode() + b"\n"


def recorded_choice(run: Folder) -> Choice | None:
    manifest = Manifest.read(run)
    if SAMPLING not in manifest.files:
        return None
    record = json.loads(manifest.read_file(run, SAMPLING))
    return Choice(record["pool"], np.array([record["members"], *record["siblings"]], np.intp) - 1)
