"""The few figures behind a verdict: the same ones head the report, end the command and fill Prefect's artifact."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from scenarium.data_contracts.runs.records import Record
from scenarium.models.validation.power import WEAK


class Figure(NamedTuple):
    name: str
    value: str
    status: str


class Weakness(NamedTuple):
    first_year: float
    years: dict[str, float]  # by test
    widest: float
    scenarios_needed: float  # by the square-root rule


def headline(validation: Record) -> list[Figure]:
    tests = validation["tests"]
    ran = [test for test in tests if test["status"] != "not_tested"]
    passed = sum(test["status"] == "passed" for test in ran)
    skipped = f", {len(tests) - len(ran)} not tested" if len(ran) < len(tests) else ""
    overall = Figure("Tests passed", f"{passed} of {len(ran)}{skipped}", "passed" if passed == len(ran) else "failed")
    stresses = [
        headline(stress)[-1]._replace(name=f"Stress {name}: tests passed")
        for name, stress in validation.get("stresses", {}).items()
    ]
    weak = weakness(validation)
    caution = (
        [Figure("Some martingale tests prove little", f"from year {weak.first_year:g}", "warning")] if weak else []
    )
    return [*_figures(ran), *caution, overall, *stresses]


def weakness(validation: Record) -> Weakness | None:
    """The martingale tests that allow a gap of more than 10 % at some date."""
    tests = [t for t in validation["tests"] if t["family"] == "martingale" and t["data"].get("weak_from") is not None]
    if not tests:
        return None
    tests.sort(key=lambda test: test["data"]["weak_from"])
    widest = max(allowed for test in tests for allowed in test["data"]["allowed"] if allowed is not None)
    years = {test["name"]: test["data"]["weak_from"] for test in tests}
    return Weakness(min(years.values()), years, widest, validation["ranges"]["scenarios"] * (widest / WEAK) ** 2)


def failures(validation: Record) -> list[str]:
    failed = (test for test in validation["tests"] if test["status"] == "failed")
    own = [f"{test['name']} ({test['family'].replace('_', ' ')}): {test['finding']}" for test in failed]
    return own + [
        f"Stress {name}: {text}" for name, stress in validation.get("stresses", {}).items() for text in failures(stress)
    ]


def _figures(tests: list[Record]) -> Iterator[Figure]:
    for test in tests:
        data, name, status = test["data"], test["name"], test["status"]
        if "bias" in data:
            yield from [Figure(name, _shown(data["bias"], 100, "%"), status)] * (status == "failed")
        elif test["family"] == "fit":
            yield Figure(f"{name}: formula against market", _shown(data["rms_error"], 1, data["unit"]), status)
        elif test["family"] == "repricing":
            against = "target" if re.match(r"(\w+: )?Long-term", name) else "market"
            yield Figure(f"{name}: scenarios against {against}", _shown(data["rms_to_market"], 1, data["unit"]), status)
        elif test["family"] == "target":
            yield Figure(f"{name}: largest gap to its target law", _shown(test["usage"], 100, "% of limit"), status)
        elif data.get("kind") in ("deflator", "asset", "index", *["cash"] * ("economy" in data)):
            when = ", before adjustment" if test["family"] == "unadjusted" else ""
            yield Figure(f"{name}: mean martingale gap{when}", _shown(data["mean_gap"], 100, "%"), status)


def _shown(value: float | None, scale: float, unit: str) -> str:
    return "not a number" if value is None else f"{scale * value:.2f} {unit}"
