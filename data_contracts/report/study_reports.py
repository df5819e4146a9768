"""The reports of studies."""

from pathlib import Path

import numpy as np

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.report.charts import fan_chart
from scenarium.data_contracts.report.pages import render
from scenarium.data_contracts.runs.records import Record


def write_report(path: Path, page: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError.at(
            str(path), "--report", f"It cannot be written: {error.strerror}.", "Choose another."
        ) from None


def render_model_study(inputs: Inputs, results: list[Record]) -> str:
    """The fans share one scale, so that their widths can be compared by eye."""
    done = [result for result in results if not result["problem"]]
    fans = [result["ranges"]["fans"][1] for result in done]
    quantiles = 100 * np.array([fan["quantiles"] for fan in fans], dtype=float)
    limits = (float(np.nanmin(quantiles)) - 1, float(np.nanmax(quantiles)) + 1) if done else None
    charts = [
        fan_chart(fan | {"name": f"{result['model']}: {fan['name']}"}, result["ranges"]["time"], limits)
        for result, fan in zip(done, fans, strict=True)
    ]
    return render("models.html", config=inputs.config, date=inputs.date, results=results, done=done, charts=charts)
