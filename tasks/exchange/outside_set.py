"""A set made elsewhere, once it is open, and the sections of a configuration that its economies are held to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.foreign_keys import foreign_code
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.models.currency.names import ECONOMIES, path_of, section_of
from scenarium.models.currency.outside import Economies
from scenarium.tasks.exchange.economies import TestedEconomies
from scenarium.tasks.exchange.left_out import left_out
from scenarium.tasks.exchange.series import Stream
from scenarium.tasks.exchange.whole_market import WholeMarket


@dataclass(frozen=True, eq=False)
class OutsideSet:
    path: Path
    stream: Stream
    receipt: dict[str, Any]
    sha256: dict[str, str]
    findings: list[Finding]
    economies: TestedEconomies
    currency: str  # of the first economy that is tested, where that is known
    is_chosen: bool  # by --currency


def sections_of(outside: OutsideSet, first: Economies, whole: WholeMarket) -> dict[str, str]:
    """For each economy that the configuration has, its code there. What only one of the two has is reported."""
    config, file, findings = whole.market.config, str(outside.path), outside.findings
    if outside.is_chosen:
        root = foreign_code(outside.currency, config.currency, config.economies, whole.file) or ""
    elif root := outside.currency if outside.currency in config.economies else "":
        findings.append(Finding(file, "", f"The set is in {root}, so it is held to [{section_of(root)}].", "", "note"))
    if (root and len(first) > 1) or config.currency in first:
        cause = f"The configuration's home currency, {config.currency}, is not the set's."
        raise InputError.at(file, "--config", cause, "Test one economy at a time, with --currency.")
    sections = {"": root} | {code: code for code in first if code in config.economies}
    for code in (code for code in first if code not in sections):
        cause = f"The configuration has no [{section_of(code)}], so {code} is held only to its own first curve."
        findings.append(left_out(whole.file, f"{path_of(code)}/market", cause, "Add that section."))
    # An export of one economy may be in a layout that has no room for all of it.
    for own, code in ((own, code) for own, code in sections.items() if code and "home_currency" not in outside.receipt):
        for name in whole.missing(code, first[own].layout):
            cause = "The configuration has this, and the set does not."
            findings.append(left_out(file, f"{path_of(code)}/{name}", cause, "Add it, or name it with --map."))
    is_one_by_choice = (
        root or outside.economies.alone is not None or (outside.receipt and ECONOMIES not in outside.receipt)
    )
    if not is_one_by_choice:
        cause = "The configuration has this economy, and the set does not."
        remedy = f"To test the home one alone, give --currency {config.currency}."
        absent = (code for code in config.economies if code not in outside.stream.foreign)
        findings.extend(left_out(file, path_of(code), cause, remedy) for code in absent)
    return sections
