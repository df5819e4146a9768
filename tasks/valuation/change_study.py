"""Why a figure moved between two runs: the steps' changes, and their report."""

from dataclasses import asdict, dataclass, field, replace
from math import fsum
from pathlib import Path

from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import flattened, plain
from scenarium.tasks.valuation.projection import Valuation

TIME, SAMPLING = "time", "sampling"


@dataclass(frozen=True)
class Step:
    name: str
    change: float
    differences: list[str]  # the tables and keys that it changes


@dataclass(frozen=True)
class ChangeResult:
    figure: str
    opening: float
    closing: float
    steps: list[Step]
    findings: list[Finding] = field(repr=False)


def figure_of(found: Valuation, name: str) -> float:
    figures = dict(flattened(plain(found.figures)))
    if name not in figures or isinstance(figures[name], list | str | bool):
        numbers = [key for key, value in figures.items() if isinstance(value, int | float)]
        raise InputError.at("", "--figure", f"The product has no figure named {name!r}.", suggest(name, numbers))
    if figures[name] is None:
        raise InputError.at("", "--figure", f"{name} has no value on one of the steps.", "Choose another figure.")
    return float(figures[name])


def require_comparable(first: PublishedSet, second: PublishedSet) -> None:
    if len(currencies := dict.fromkeys(each.dataset.attrs["currency"] for each in (first, second))) > 1:
        cause = f"The two runs are in {' and '.join(currencies)}, so their values cannot be compared."
        raise InputError.at(str(second.run), "", cause, "Name two runs in one currency.")


def product_differences(first: ProductInputs, second: ProductInputs) -> list[str]:
    old, new = (dict(flattened(each.settings.model_dump(mode="json", warnings=False))) for each in (first, second))
    contents = [{role: file.content for role, file in each.files.items()} for each in (first, second)]
    files = [role for role in contents[0] | contents[1] if contents[0].get(role) != contents[1].get(role)]
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return [*["valuation date"] * (first.date != second.date), *(f"product.{each}" for each in (*files, *keys))]


def closed(steps: list[Step], opening: float, closing: float, resampled: list[str]) -> list[Step]:
    """With the last step, which takes what the runs' own scenarios add. `resampled` are the keys of it that differ.

    A balanced set is chosen anew whenever an input moves. Where one input alone did, that belongs to it.
    """
    moved = [number for number, step in enumerate(steps) if step.change]
    if len(moved) == 1 and not resampled:
        steps = [replace(step, change=(closing - opening) * bool(step.change) + 0.0) for step in steps]
        return [*steps, Step(SAMPLING, 0.0, [])]
    return [*steps, Step(SAMPLING, closing - opening - fsum(step.change for step in steps), resampled)]


def report_change(result: ChangeResult, product: str, runs: tuple[PublishedSet, PublishedSet], report: Path) -> None:
    from scenarium.tasks.reporting.change_report import render_change
    from scenarium.tasks.reporting.study_reports import write_report

    about = [{"date": str(each.manifest.valuation_date), "run_id": each.manifest.run_id} for each in runs]
    write_report(report, render_change(plain(asdict(result)) | {"product": product, "runs": about}))
