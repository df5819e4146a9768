"""The report of one run. It holds no clock time, so the same run always gives the same page."""

from collections import Counter
from importlib.metadata import version

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.runs.records import Record
from scenarium.tasks.reporting import charts
from scenarium.tasks.reporting.heat_maps import fit_maps, surface_map
from scenarium.tasks.reporting.pages import render
from scenarium.tasks.reporting.summary import failures, headline, weakness

_MOST_ALIKE = 10


def render_run_report(inputs: Inputs, calibration: Record, validation: Record) -> str:
    tests, models = validation["tests"], calibration["models"]
    repricing = {test["name"]: test for test in tests if test["family"] == "repricing"}
    return render(
        "run.html",
        config=inputs.config,
        date=inputs.date,
        run_id=inputs.run_id,
        version=version("scenarium"),
        calibration=calibration,
        validation=validation,
        findings=_abridged(calibration["findings"]),
        headline=headline(validation),
        failures=failures(validation),
        weakness=weakness(validation),
        curve_chart=charts.curve_chart(calibration["curve"] | {"own": calibration["model_curve"]}),
        smiles={
            name: charts.smile_charts(model["fit"], repricing.get(model["fit"]["title"]))
            for name, model in models.items()
            if model["fit"]
        },
        fit_maps={
            name: fit_maps(model["fit"], repricing.get(model["fit"]["title"]))
            for name, model in models.items()
            if model["fit"]
        },
        surfaces={name: surface_map(model) for name, model in models.items() if "surface" in model},
        term_structures={
            name: charts.term_structure_chart(name, model)
            for name, model in models.items()
            if "term_structure" in model
        },
        sections={
            name: charts.section_charts(model, max(inputs.config.simulation.years, 30))
            for name, model in models.items()
        },
        **charts.validation_charts(validation),
        stress_chart=charts.stress_chart(calibration),
        price_of_risk=(past := calibration["market_price_of_risk"]) and charts.price_of_risk_chart(past),
    )


def _abridged(findings: list[Record]) -> list[Record]:
    """A cube can draw hundreds of one warning, which would bury the others."""
    alike: Counter[tuple[str, str, str]] = Counter()
    shown = []
    for finding in findings:
        alike[kind := (finding["file"], finding["check"], finding["severity"])] += 1
        if not finding["check"] or not finding["place"].startswith("row") or alike[kind] <= _MOST_ALIKE:
            shown.append(finding)
            alike[kind] = min(alike[kind], _MOST_ALIKE)
    rest = "{} more rows fail the check {!r}; calibration.json lists them."
    return shown + [
        {
            "file": file,
            "place": "",
            "severity": severity,
            "cause": rest.format(count - _MOST_ALIKE, check),
            "remedy": "",
        }
        for (file, check, severity), count in alike.items()
        if count > _MOST_ALIKE
    ]
