"""The studies of `import scenarium`. A study reads a configuration, writes one report and publishes no run."""

from collections.abc import Sequence
from pathlib import Path

from scenarium.data_contracts.inputs import read_config
from scenarium.flows.arguments import Date, Overrides, as_date, as_overrides
from scenarium.flows.convergence_study import ConvergencePlan, ConvergenceResult, measure_convergence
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


def study_convergence(
    config: str | Path,
    date: Date,
    *,
    asset: str | None = None,
    scenarios: Sequence[int] = (),
    steps: Sequence[int] = (),
    schemes: Sequence[str] = (),
    samplings: Sequence[str] = (),
    seeds: int = 8,
    cost_weight: float = 0.5,
    report: str | Path = "convergence.html",
    overrides: Overrides = None,
    direct: bool = False,
    workers: int | None = None,
) -> ConvergenceResult:
    """Measure the error of an asset's simulated option prices over a grid of settings, and recommend one."""
    grid = list(scenarios or (250, 500, 1000, 2000, 4000, 8000)), list(steps or (1, 2, 4, 6, 12))
    plan = ConvergencePlan(asset, *grid, schemes, samplings, seeds, cost_weight)
    arguments = Path(config), as_date(date), plan, as_overrides(overrides), workers, Path(report)
    read_config(arguments[0], arguments[1], arguments[3])
    return measure_convergence(*arguments) if direct else as_flow("study_convergence", *arguments)
