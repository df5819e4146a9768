"""The public function that values a product on a run."""

from pathlib import Path

from scenarium._arguments import Run, recorded_run
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.launching import launch
from scenarium.flows.product_valuation import ValuationRequest, run_valuation
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.overrides import Overrides, as_overrides
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.publication.catalogue import output_folder_of
from scenarium.tasks.valuation.keeping import ValuationResult
from scenarium.tasks.valuation.suitability import economy_named


def value(
    run: Run,
    product: str | Path,
    *,
    stress: str | None = None,
    currency: str | None = None,
    real_world: Run | None = None,
    overrides: Overrides = None,
    allow_rejected: bool = False,
    out: str | Path | None = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> ValuationResult:
    """Value a product on a run. `overrides` are the product's keys. It is kept in the run's output folder, or `out`.

    `currency` names the economy that the product is written in. Default: the home one.
    """
    folder, changes = recorded_run(run, out or "runs"), as_overrides(overrides)
    # A mistake should not wait for a server to start, nor be sent to one.
    source = PublishedSet.of(folder, stress, allow_rejected)
    economy_named(currency, source)
    read_product(Path(product), source.manifest.valuation_date, changes, tables=False)
    request = ValuationRequest(
        run=folder,
        stress=stress,
        out=Folder.at(out) if out else output_folder_of(folder) or Folder.at("runs"),
        real_world=recorded_run(real_world, out or "runs") if real_world else None,
        allow_rejected=allow_rejected,
        product=Path(product),
        overrides=changes,
        compute=Compute(scheduler, workers),
        currency=currency,
    )
    return launch(run_valuation, request, direct)
