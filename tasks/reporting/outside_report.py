"""The report on a set that was made elsewhere."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout
from scenarium.tasks.reporting import charts
from scenarium.tasks.reporting.heat_maps import repricing_maps
from scenarium.tasks.reporting.pages import render
from scenarium.tasks.reporting.run_records import quotes_record
from scenarium.tasks.reporting.summary import failures, weakness


def render_outside_report(
    about: Record, layout: Layout, quotes: Mapping[str, Quotes], findings: Sequence[Finding], validation: Record
) -> str:
    repriced = [test for test in validation["tests"] if test["family"] == "repricing" and "price" in test["data"]]
    return render(
        "outside.html",
        about=about,
        layout=layout,
        version=version("scenarium"),
        findings=findings,
        validation=validation,
        failures=failures(validation),
        weakness=weakness(validation),
        repricing={test["name"]: repricing_maps(plain(quotes_record(quotes[test["name"]])), test) for test in repriced},
        **charts.validation_charts(validation),
    )
