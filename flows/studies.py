"""The studies of `import scenarium`. A study reads a configuration, writes one report and publishes no run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarium.flows.arguments import Date, Overrides, as_date, as_overrides
from scenarium.flows.capital_study import CapitalResult, measure_capital
from scenarium.flows.convergence_study import ConvergencePlan, ConvergenceResult, measure_convergence
from scenarium.flows.interface import as_flow
from scenarium.flows.model_study import ModelResult, compare_models
from scenarium.flows.sensitivity_study import SensitivityResult, measure_sensitivities, varied
from scenarium.tasks.ingestion.reading import read_config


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


def study_sensitivities(
    config: str | Path,
    product: str | Path,
    date: Date,
    *,
    vary: Mapping[str, Sequence[Any]] | Sequence[str] = (),
    figure: str | None = None,
    vega: bool = False,
    report: str | Path = "sensitivities.html",
    overrides: Overrides = None,
    direct: bool = False,
    workers: int | None = None,
) -> SensitivityResult:
    """Value a product under each value of each varied key: the configuration's, `product.KEY` or `stress.KEY`."""
    cases, changes = varied([vary] if isinstance(vary, str) else vary), as_overrides(overrides)
    arguments = Path(config), Path(product), as_date(date), cases, figure, vega, changes, workers, Path(report)
    read_config(arguments[0], arguments[2], [word for word in changes if not word.startswith("product.")])
    return measure_sensitivities(*arguments) if direct else as_flow("study_sensitivities", *arguments)


def study_capital(
    config: str | Path,
    product: str | Path,
    date: Date,
    *,
    outer: int = 4096,
    inner: int = 256,
    fitting: int = 131072,
    report: str | Path = "capital.html",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> CapitalResult:
    """The one-year 99.5 % loss of own funds by two methods, the standard formula's charges, and the risk margin."""
    counts, changes = {"outer": outer, "inner": inner, "fitting": fitting}, as_overrides(overrides)
    arguments = Path(config), Path(product), as_date(date), counts, changes, scheduler, workers, Path(report)
    read_config(arguments[0], arguments[2], [word for word in changes if not word.startswith("product.")])
    return measure_capital(*arguments) if direct else as_flow("study_capital", *arguments)
