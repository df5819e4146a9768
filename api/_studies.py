"""The public studies. A study writes one report and publishes no run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scenarium._arguments import Date, Run, recorded_run
from scenarium._requests import market_request
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.change_study import ChangeRequest, measure_change
from scenarium.flows.launching import launch
from scenarium.flows.market_data import MarketRequest
from scenarium.flows.market_studies import ConvergenceRequest, ModelsRequest, compare_models, measure_convergence
from scenarium.flows.product_studies import CapitalRequest, SensitivityRequest, measure_capital, measure_sensitivities
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.overrides import Overrides, as_overrides
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.simulation.convergence_study import ConvergencePlan, ConvergenceResult
from scenarium.tasks.simulation.model_study import ModelResult
from scenarium.tasks.valuation.capital_study import INSTRUMENTS, CapitalResult, most_instruments
from scenarium.tasks.valuation.change_study import ChangeResult
from scenarium.tasks.valuation.outer_config import of_outer
from scenarium.tasks.valuation.sensitivity_cases import varied
from scenarium.tasks.valuation.sensitivity_study import SensitivityResult
from scenarium.tasks.valuation.study_overrides import of_config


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
    request = ModelsRequest(_market(config, date, overrides), list(models), Compute(workers=workers), Path(report))
    return launch(compare_models, request, direct)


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
    request = ConvergenceRequest(_market(config, date, overrides), plan, Compute(workers=workers), Path(report))
    return launch(measure_convergence, request, direct)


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
    cases = varied([vary] if isinstance(vary, str) else vary)
    market = _market(config, date, overrides, has_product=True)
    request = SensitivityRequest(market, Path(product), cases, figure, vega, Compute(workers=workers), Path(report))
    return launch(measure_sensitivities, request, direct)


def study_capital(
    config: str | Path,
    product: str | Path,
    date: Date,
    *,
    outer: int = 4096,
    inner: int = 256,
    fitting: int = 131072,
    replicate: bool = False,
    instruments: int = INSTRUMENTS,
    outer_config: str | Path | None = None,
    report: str | Path = "capital.html",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> CapitalResult:
    """The one-year 99.5 % loss of own funds by two methods, the standard formula's charges, and the risk margin.

    `replicate` adds a third method. `outer_config` gives the first year; `overrides` do not apply to it.
    """
    counts = {"outer": outer, "inner": inner, "fitting": fitting}
    market = _market(config, date, overrides, has_product=True)
    most, first_year = most_instruments(replicate, instruments), None
    if outer_config is not None:
        with of_outer(Path(outer_config)):
            first_year = _market(outer_config, date, None)
    request = CapitalRequest(market, Path(product), counts, Compute(scheduler, workers), Path(report), most, first_year)
    return launch(measure_capital, request, direct)


def study_change(
    first: Run,
    second: Run,
    product: str | Path,
    *,
    figure: str | None = None,
    currency: str | None = None,
    report: str | Path = "change.html",
    overrides: Overrides = None,
    allow_rejected: bool = False,
    out: str | Path = "runs",
    direct: bool = False,
    workers: int | None = None,
) -> ChangeResult:
    """Walk from a product's value on one run to its value on another. `overrides` are the product's keys."""
    runs, changes = (recorded_run(first, out), recorded_run(second, out)), as_overrides(overrides)
    for run in runs:
        read_product(Path(product), PublishedSet.of(run, None, allow_rejected).manifest.valuation_date, changes, False)
    compute = Compute(workers=workers)
    request = ChangeRequest(runs, allow_rejected, Path(product), changes, figure, compute, Path(report), currency)
    return launch(measure_change, request, direct)


def _market(config: str | Path, date: Date, overrides: Overrides, has_product: bool = False) -> MarketRequest:
    """A mistake in the configuration should not wait for a server to start, nor be sent to one."""
    market = market_request(config, date, overrides)
    read_config(market.config, market.date, of_config(market.overrides) if has_product else market.overrides)
    return market
