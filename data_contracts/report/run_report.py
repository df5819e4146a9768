"""The report of one run. It holds no clock time, so the same run always gives the same page."""

from importlib.metadata import version

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.report import charts
from scenarium.data_contracts.report.heat_maps import fit_maps
from scenarium.data_contracts.report.pages import render
from scenarium.data_contracts.runs.records import Record
from scenarium.data_contracts.runs.summary import failures, headline


def render_run_report(inputs: Inputs, calibration: Record, validation: Record) -> str:
    tests, models, ranges = validation["tests"], calibration["models"], validation["ranges"]
    repricing = {test["name"]: test for test in tests if test["family"] == "repricing"}
    # Cash times its own deflator is 1 on every path: a flat line is only worth drawing when it is not.
    martingales = [
        test
        for test in tests
        if "gap" in test["data"] and (test["data"]["kind"] != "cash" or test["status"] == "failed")
    ]
    return render(
        "run.html",
        config=inputs.config,
        date=inputs.date,
        run_id=inputs.run_id,
        version=version("scenarium"),
        calibration=calibration,
        validation=validation,
        headline=headline(validation),
        failures=failures(validation),
        curve_chart=charts.curve_chart(calibration["curve"]),
        fit_maps={
            name: fit_maps(model["fit"], repricing.get(model["fit"]["title"]))
            for name, model in models.items()
            if model["fit"]
        },
        term_structures={
            name: charts.term_structure_chart(name, model)
            for name, model in models.items()
            if "term_structure" in model
        },
        fans=[charts.fan_chart(fan, ranges["time"]) for fan in ranges["fans"]],
        martingales=[charts.martingale_chart(test) for test in martingales],
    )
