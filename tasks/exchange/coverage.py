"""Whether the tests of an outside set reached its deflator, its cash and every asset."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scenarium.data_contracts.findings import Finding
from scenarium.models.currency.names import path_of
from scenarium.models.currency.outside_rate import OutsideRate
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.scenario_set.scenarios import Layout
from scenarium.models.validation.martingales import DRIFT, MARTINGALE
from scenarium.models.validation.results import Outcome
from scenarium.tasks.exchange.economies import told_of
from scenarium.tasks.exchange.left_out import IGNORED, NOT_TESTED, left_out

_WHOLE_SET = "the whole set"


def unreached(
    file: str, layout: Layout, outcomes: Sequence[Outcome], curves_end: float, code: str = ""
) -> Iterator[Finding]:
    """`code` is that of a foreign economy, of which all can be ignored."""
    for finding in _unreached(file, layout, outcomes, curves_end):
        if code and finding.place == _WHOLE_SET:
            yield left_out(file, path_of(code), f"For {code}: {finding.cause}", finding.remedy)
        else:
            yield told_of(code, finding) if code else finding


def unreached_rate(file: str, rate: OutsideRate, is_alone: bool) -> Iterator[Finding]:
    if rate.hides_the_spot:
        cause = "The exchange rate starts at 1, so it is taken as an index, and not held to the spot."
        yield left_out(file, f"{path_of(rate.code)}/spot", cause, "Store the rate itself.")
    if is_alone and rate.quoted is None:
        cause = "With one economy, only the start and the range of the exchange rate are tested."
        yield Finding(file, EXCHANGE_RATE, cause, "Validate all the economies together, or give --config.", "warning")


def _unreached(file: str, layout: Layout, outcomes: Sequence[Outcome], curves_end: float) -> Iterator[Finding]:
    """Goes by the tests that ran, so that a series for which none was even made is found too."""
    ran = [test for test in outcomes if test.family == MARTINGALE and test.status != "not_tested"]
    kinds = {test.data.get("kind") for test in ran}
    if not ran:
        cause, remedy = (
            ("There is no first curve to hold the deflator to", "Add bonds, or give --config and --date.")
            if layout.has_deflator
            else ("There is no deflator", "If the set has one, name it with --map NAME=deflator.")
        )
        cause += ", so only the start and the ranges are checked: no deflator, cash or asset is tested."
        yield Finding(file, _WHOLE_SET, cause, remedy, "warning", NOT_TESTED)
        return
    remedy = "Add bonds that mature at its dates, or give --config and --date."
    if "deflator" not in kinds:
        yield left_out(file, "deflator", "The first curve has no price at any of the set's dates.", remedy)
    else:
        # Every martingale is deflated, and so tests the deflator as far as it goes.
        rolled = not any(
            (test.family, test.name, test.status) == (DRIFT, "Deflator", "not_tested") for test in outcomes
        )
        reach = max(math.floor(curves_end) * rolled, *(test.data["time"][-1] for test in ran if "time" in test.data))
        if reach < math.floor(layout.times[-1]):
            yield left_out(file, "deflator", f"No test reaches it after year {reach:g}.", remedy)
    assets = {test.name for test in ran if test.data.get("kind") == "asset"}
    for test in (test for test in ran if test.name in assets and min(test.data["allowed"][1:], default=0) >= 1):
        yield left_out(file, test.name, "Its test allows a gap of 100 % or more at every date.", "Add scenarios.")
    missed = ["cash_index"] * ("cash_index" not in layout.absent and "cash" not in kinds)
    for name in (*missed, *(asset for asset in layout.assets if asset not in assets)):
        yield left_out(file, name, "No martingale test could be run on it.", "The table of tests says why.")


def ignoring(findings: Sequence[Finding], names: Sequence[str]) -> list[Finding]:
    """`*` in a name stands for any text. No test is dropped, and a set in which nothing was tested is not excused."""
    result = list(findings)
    excusable = [at for at, each in enumerate(findings) if each.check == NOT_TESTED and each.place != _WHOLE_SET]
    for name in names:
        pattern = re.compile(".*".join(map(re.escape, name.split("*"))), re.IGNORECASE | re.DOTALL)
        matched = [at for at in excusable if pattern.fullmatch(findings[at].place)]
        for at in matched:
            result[at] = replace(findings[at], remedy="It is ignored, as asked.", severity="note", check=IGNORED)
        if not matched:
            result.append(Finding("", "--ignore", f"{name!r} names nothing that can be ignored.", "", "warning"))
    return result
