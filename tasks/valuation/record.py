"""A valuation's record: its figures, cash flows, distributions and warnings."""

from dataclasses import asdict

import numpy as np

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.products.inputs import PRODUCT, ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.models.liabilities.product import quantiles, standard_error
from scenarium.models.numerics import Array
from scenarium.tasks.valuation.histogram import histogram
from scenarium.tasks.valuation.products.annuity_cautions import doubtful_figures
from scenarium.tasks.valuation.projection import Valuation
from scenarium.tasks.valuation.sampling_error import SamplingErrors
from scenarium.tasks.valuation.world import World

_QUANTILES = (0.005, 0.05, 0.5, 0.95, 0.995)


def valuation_record(
    inputs: ProductInputs,
    source: PublishedSet,
    world: World,
    found: Valuation,
    errors: SamplingErrors,
    later: dict[float, Array],
    findings: list[Finding],
) -> Record:
    product, attributes, best = found.product, source.dataset.attrs, found.valued.best_estimates
    figures = _with_errors(found.figures, errors)
    doubts = doubtful_figures(product, figures, inputs.file)
    if world.code:
        figures["home_best_estimate"] = figures["best_estimate"] * world.exchange_rate
    if later:
        figures["in_one_year"] = _spread(later[1].sum(axis=0))
        figures["at_horizon"] = {
            f"{horizon:g}": {"total": _spread(indexed + fixed), "indexed": _spread(indexed), "fixed": _spread(fixed)}
            for horizon, (indexed, fixed) in later.items()
        }
    record = {
        "title": product.title,
        "method": product.method,
        "product": inputs.files[PRODUCT].source,
        "date": inputs.date.isoformat(),
        "run_id": source.manifest.run_id,
        "run_status": source.manifest.status,
        "stress": source.stress,
        "changes_adjustment": world.repricing is not None,
        "scenarios": len(found.valued.insurer),
        "steps_per_year": product.needs.grid.steps_per_year,
        "currency": world.denomination.currency,
        **({"home_currency": attributes["currency"], "exchange_rate": world.exchange_rate} if world.code else {}),
        **{key: attributes[key] for key in ("measure", "sampling")},
        "figures": figures,
        "sampling_error_method": errors.method,
        "liabilities": found.valued.liabilities,
        "cash_flows": _cash_flows(found),
        "distributions": _distributions(found, later),
        "convergence": _convergence(best, paired=attributes["sampling"] == "antithetic"),
        "tables": list(inputs.described.values()),
        "control_totals": inputs.control_totals or None,
        **({"holdings": inputs.holdings} if inputs.holdings else {}),
        "findings": [asdict(finding) for finding in (*findings, *inputs.findings, *doubts)],
    }
    return dict(plain(record))


def _with_errors(figures: Record, found: SamplingErrors) -> Record:
    first = {"best_estimate": figures["best_estimate"], "sampling_error": found.errors["best_estimate"]}
    difference = {} if found.stress_difference is None else {"stress_difference": found.stress_difference}
    return first | figures | difference | {"sampling_errors": found.errors}


def _spread(values: Array) -> Record:
    return {"mean": values.mean(), "deviation": values.std(), **quantiles(values, _QUANTILES)}


def _cash_flows(found: Valuation) -> Record:
    count = len(found.valued.insurer)
    return {
        "time": found.product.needs.grid.times,
        "mean": {name: total / count for name, total in found.valued.flows.items()},
        "mean_deflated": {name: total / count for name, total in found.valued.deflated.items()},
        "certain": found.certain.flows,
    }


def _distributions(found: Valuation, later: dict[float, Array]) -> Record:
    samples = {
        "Present value": found.valued.best_estimates,
        "Hedge cost, bp": found.valued.by_scenario.get("hedge_cost"),
    }
    for horizon, (indexed, fixed) in later.items():
        title = "Value in one year" if horizon == 1 else f"Value in {horizon:g} years"
        samples[title] = indexed + fixed
        if indexed.any() and fixed.any():
            samples |= {f"{title}: indexed part": indexed, f"{title}: fixed part": fixed}
    return {
        title: histogram(values)
        for title, values in samples.items()
        if values is not None and np.isfinite(values).any()
    }


def _convergence(best: Array, paired: bool) -> Record:
    """The mean and its error over ever more scenarios, in even numbers so that pairs stay whole."""
    count = len(best)
    sizes = np.unique(np.minimum(2 * np.linspace(max(count // 40, 1), count // 2 + 1, 30).astype(int), count))
    return {
        "scenarios": sizes,
        "mean": [best[:n].mean() for n in sizes],
        "error": [standard_error(best[:n], paired) for n in sizes],
    }
