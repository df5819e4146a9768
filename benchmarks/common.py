"""What the benchmarks share: the shipped example, and running the pipeline's stages on it."""

import tempfile
from pathlib import Path

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.tasks import scenarios as stages
from scenarium.tasks.compute import Compute

DATE = "2023-03-31"
EXAMPLE = Path(__file__).parents[1] / "examples" / "eur-2023-03-31" / "config.toml"


def with_parameters(calibration):
    """Overrides that give the calibrated parameters, so that another seed need not calibrate again."""
    return {
        f"{name if name == 'rates' else f'assets.{name}'}.parameters": values
        for name, values in calibration.parameters.items()
    }


def calibrated(overrides):
    return scenarium.calibrate(EXAMPLE, DATE, overrides=overrides)


def stored_outcomes(calibration):
    """Simulate into a store and validate from it; the outcomes by (family, name)."""
    with tempfile.TemporaryDirectory() as folder:
        stored = stages.simulate(calibration, Folder.at(folder), Folder.at(folder) / "progress", Compute())
        verdict = stages.validate(calibration, stored, Compute())
    return {(outcome.family, outcome.name): outcome for outcome in verdict.outcomes}


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
