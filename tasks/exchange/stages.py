"""The stages that test a scenario set made elsewhere."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.archives import ZIP_MARK, refuse_empty_zip
from scenarium.data_contracts.config.stresses import STANDARD
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.locations import windows_hint
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.credit.outside import credit_in
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation.gate import Verdict
from scenarium.models.validation.outside import Expectations, OutsideGate
from scenarium.models.validation.results import START, Outcome
from scenarium.tasks.exchange.coverage import unreached
from scenarium.tasks.exchange.expectations import expectations, quoted_bonds
from scenarium.tasks.exchange.formats import format_named
from scenarium.tasks.exchange.layout_options import LayoutOptions
from scenarium.tasks.exchange.receipt import checksums, read_receipt
from scenarium.tasks.exchange.series import Series, Stream, as_scenarios
from scenarium.tasks.stage import stage

_FEWEST_SCENARIOS = 100


@dataclass(frozen=True, eq=False)
class OutsideSet:
    path: Path
    stream: Stream
    receipt: dict[str, Any]
    sha256: dict[str, str]
    findings: list[Finding]
    real_world: bool


@dataclass(frozen=True, eq=False)
class Examined:
    verdict: Verdict
    layout: Layout
    scenarios: int
    quotes: dict[str, Quotes]


@stage
def read_set(path: Path, format: str, layout: Mapping[str, Any], names: Mapping[str, str] | None = None) -> OutsideSet:
    """Open a set in one of the exported layouts. `names` says which series the file's own names are."""
    reader = format_named(format)
    try:
        digests = _digests(path, format)
    except OSError as error:
        raise InputError.at(str(path), "", f"It cannot be read: {error.strerror}.", "Check its permissions.") from None
    receipt, findings = read_receipt(path.resolve(), digests)
    recorded = {key: value for key, value in receipt.get("layout", {}).items() if key in reader.options}
    options = LayoutOptions.of(recorded | dict(layout), (*reader.options, "measure"))
    given = {name: _series(target) for name, target in (names or {}).items()}
    stream = reader.read(path, options.model_copy(update={"names": given}))
    for name in (name for name, series in given.items() if series not in stream.series):
        raise InputError.at(str(path), "--map", f"Nothing in it is named {name!r}.", "Spell it as the warnings do.")
    stream.findings[:0] = findings
    measure = options.measure or receipt.get("measure") or stream.measure
    return OutsideSet(path, stream, receipt, digests, stream.findings, measure == "real_world")


def _series(name: str) -> Series:
    if series := Series.named(name):
        return series
    remedy = "Name it as a column of the csv format: deflator, cash_index or total_return_index_equity, say."
    raise InputError.at("", "--map", f"There is no series named {name!r}.", remedy)


def _digests(path: Path, format: str) -> dict[str, str]:
    if not path.exists():
        raise InputError.at(str(path), "", "The file does not exist.", windows_hint(str(path)) + "Check the path.")
    if path.is_dir() and format != "simbel":
        raise InputError.at(str(path), "", f"This is a folder, and {format} is a file.", "Check --format.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(len(ZIP_MARK))
        if not start:
            raise InputError.at(str(path), "", "The file is empty.", "Copy or export it again.")
        refuse_empty_zip(str(path), start)
        if start == ZIP_MARK and format != "xlsx":
            cause = f"This is a zip or a workbook, which the {format} format is not."
            raise InputError.at(str(path), "", cause, "Unpack it, or give --format xlsx.")
    return checksums(path)


@stage
def examine(outside: OutsideSet, market: Market | None, curve: ValuationCurve | None, stress: str | None) -> Examined:
    """Put the set through the gate, a block at a time."""
    paired = bool(outside.receipt.get("antithetic_pairs"))
    blocks = _in_pairs(_deflated(outside)) if paired else _deflated(outside)
    first, count = next(blocks), 0
    stress = stress or _recorded_stress(outside, market)
    expected = (
        expectations(market, curve, stress, first.layout, outside.findings) if market and curve else Expectations()
    )
    quoted = quoted_bonds(market, curve, stress) if market and curve else {}
    matched = outside.receipt.get("adjustment") == "moment_matching"
    expected = replace(
        expected, interpolated=outside.stream.interpolated, matched=matched, risks=credit_in(first, quoted)
    )
    gate = OutsideGate(first, expected, paired)

    def tallies() -> Iterator[Any]:
        nonlocal count
        for block in chain([first], blocks):
            yield gate.tally(block, count)
            count += len(block)

    verdict = gate.judge(tallies())
    if 1 < count < _FEWEST_SCENARIOS:
        cause = f"With {count} scenarios the bands are so wide that only a gross fault can fail."
        outside.findings.append(Finding(str(outside.path), "", cause, "", "warning"))
    curves_end = first.layout.times[first.zero_coupon_price.shape[1] - 1]
    outside.findings.extend(unreached(str(outside.path), first.layout, verdict.outcomes, curves_end))
    faults = [Outcome(START, f.check, "failed", f.cause) for f in outside.findings if f.severity == "error"]
    return Examined(replace(verdict, outcomes=faults + verdict.outcomes), first.layout, count, dict(expected.quotes))


def _recorded_stress(outside: OutsideSet, market: Market | None) -> str | None:
    name, own = outside.receipt.get("stress"), market.config.stresses if market else None
    if market is None or not isinstance(name, str) or name not in (*STANDARD, *(own.own if own else ())):
        return None
    cause = f"The export's record names the stress {name}, so the market is taken under it."
    outside.findings.append(Finding(str(outside.path), "", cause, "", "note"))
    return name


def _deflated(outside: OutsideSet) -> Iterator[Scenarios]:
    """A risk-neutral set often has only its cash index. That of a real-world one is no deflator."""
    for number, block in enumerate(as_scenarios(outside.stream, str(outside.path))):
        if block.layout.has_deflator or "cash_index" in block.layout.absent or outside.real_world:
            yield block
            continue
        if number == 0:
            cause = "There is no deflator, so the set is taken as risk-neutral, and deflated by its cash index."
            remedy = "If it is a real-world set, give --layout measure=real_world."
            outside.findings.append(Finding(str(outside.path), "", cause, remedy, "warning"))
        variables = {name: values for name, values in block.variables.items() if name != "cash_index"}
        layout = replace(block.layout, absent=block.layout.absent - {"deflator"} | {"cash_index"})
        with np.errstate(all="ignore"):
            variables["deflator"] = 1 / block.cash_index
        yield Scenarios(layout, variables)


def _in_pairs(blocks: Iterator[Scenarios]) -> Iterator[Scenarios]:
    held: list[Scenarios] = []
    for block in blocks:
        joined = Scenarios.join([*held, block])
        even = len(joined) // 2 * 2
        held = [joined.rows(even, even + 1)] * (len(joined) % 2)
        yield from [joined.rows(0, even)] * bool(even)
    if held:
        raise InputError.at(
            "", "", "The export's record says antithetic pairs, but a scenario is alone.", "Remove that record."
        )
