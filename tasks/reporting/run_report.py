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
    codes, years = list(calibration.get("economies", ())), max(inputs.config.simulation.years, 30)
    home = calibration | {"models": {name: model for name, model in calibration["models"].items() if name not in codes}}
    abroad = {}
    for code in codes:
        own = calibration["economies"][code]
        abroad[code] = {
            "own": _economy_view(own, validation, f"{code}: ", years),
            "rate": _models_view({code: calibration["models"][code]}, validation, "", years),
            **charts.validation_charts(_tests_of(validation, code, codes)),
        }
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
        home=_economy_view(home, validation, "", years),
        abroad=abroad,
        described=[
            m for each in (calibration, *calibration.get("economies", {}).values()) for m in each["models"].values()
        ],
        **charts.validation_charts(_tests_of(validation, None, codes)),
        stress_chart=charts.stress_chart(calibration),
        price_of_risk=(past := calibration["market_price_of_risk"]) and charts.price_of_risk_chart(past),
    )


def _economy_view(economy: Record, validation: Record, label: str, years: int) -> Record:
    """`label` begins the names of that economy's tests."""
    curve_chart = charts.curve_chart(economy["curve"] | {"own": economy["model_curve"]}, f"{label}Risk-free curve")
    view = _models_view(economy["models"], validation, label, years)
    return view | {"curve": economy["curve"], "curve_chart": curve_chart}


def _models_view(models: Record, validation: Record, label: str, years: int) -> Record:
    repricing = {test["name"]: test for test in validation["tests"] if test["family"] == "repricing"}
    fits = {n: (m["fit"], repricing.get(label + m["fit"]["title"])) for n, m in models.items() if m["fit"]}
    return {
        "models": models,
        "smiles": {name: charts.smile_charts(*each) for name, each in fits.items()},
        "fit_maps": {name: fit_maps(*each) for name, each in fits.items()},
        "surfaces": {name: surface_map(model) for name, model in models.items() if "surface" in model},
        "term_structures": {n: charts.term_structure_chart(n, m) for n, m in models.items() if "term_structure" in m},
        "sections": {name: charts.section_charts(model, years) for name, model in models.items()},
    }


def _tests_of(validation: Record, code: str | None, codes: list[str]) -> Record:
    """The tests and fans of one foreign economy, or else of the home one."""
    labels = tuple(f"{each}: " for each in ([code] if code else codes))
    fans = [fan for fan in validation["ranges"]["fans"] if fan["name"].startswith(labels) == bool(code)]
    tests = [test for test in validation["tests"] if test["data"].get("economy") == code]
    return {"tests": tests, "ranges": validation["ranges"] | {"fans": fans}}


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
