"""The studies of `import scenarium`. A study reads a configuration, writes one report and publishes no run."""

from collections.abc import Sequence
from pathlib import Path

from scenarium.data_contracts.inputs import read_config
from scenarium.flows.arguments import Date, Overrides, as_date, as_overrides
from scenarium.flows.interface import as_flow
from scenarium.flows.model_study import ModelResult, compare_models


def study_models(
    config: str | Path,
    date: Date,
    *,
    models: Sequence[str] = (),
    report: str | Path = "models.html",
    overrides: Overrides = None,
    direct: bool = False,
    workers: int | None = None,
) -> list[ModelResult]:
    """Calibrate and simulate several rates models, by default all of them, on the configuration's quotes."""
    arguments = Path(config), as_date(date), list(models), as_overrides(overrides), workers, Path(report)
    read_config(arguments[0], arguments[1], arguments[3])
    return compare_models(*arguments) if direct else list(as_flow("study_models", *arguments))
