"""The stage that calibrates under each stress."""

from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stage import stage
from scenarium.tasks.stressing.sets import StressedSet, stressed_sets


@stage
def stress(base: Calibration) -> list[StressedSet]:
    """Move the curve and the models for each stress."""
    return stressed_sets(base)
