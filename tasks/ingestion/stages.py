"""The stages from files to checked tables."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.tasks.ingestion.checking import CurveBuilder, check_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from scenarium.tasks.stage import stage


@stage
def ingest(config: Path, date: dt.date, overrides: Sequence[str]) -> Inputs:
    """Read the configuration and the files it names, and keep their bytes."""
    return read_inputs(config, date, overrides)


@stage
def check(inputs: Inputs, build_curve: CurveBuilder) -> Market:
    """Parse the tables and hold them to their contracts."""
    return check_inputs(inputs, build_curve)
