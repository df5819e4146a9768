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
from scenarium.models.currency.names import ECONOMIES, path_of
from scenarium.models.currency.outside import EconomiesGate
from scenarium.models.currency.outside_rate import OPTIONS, OutsideRate
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.numerics import Array
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios
from scenarium.models.validation.gate import Verdict
from scenarium.models.validation.outside import Expectations
from scenarium.models.validation.results import START, Outcome
from scenarium.tasks.exchange.coverage import unreached, unreached_rate
from scenarium.tasks.exchange.economies import TestedEconomies, base_currency, inverted_rates, untested_economy
from scenarium.tasks.exchange.formats import format_named
from scenarium.tasks.exchange.layout_options import LayoutOptions
from scenarium.tasks.exchange.left_out import left_out
from scenarium.tasks.exchange.outside_set import OutsideSet, sections_of
from scenarium.tasks.exchange.receipt import checksums, read_receipt
from scenarium.tasks.exchange.series import Series, Stream
from scenarium.tasks.exchange.whole_market import WholeMarket
from scenarium.tasks.stage import stage

_FEWEST_SCENARIOS = 100


@dataclass(frozen=True, eq=False)
class Examined:
    verdict: Verdict
    layout: Layout
    scenarios: int
    quotes: dict[str, Quotes]
    currency: str
    abroad: dict[str, Layout]


@stage
def read_set(
    path: Path,
    format: str,
    layout: Mapping[str, Any],
    names: Mapping[str, str] | None = None,
    currency: str | None = None,
    likely_home: str = "",
) -> OutsideSet:
    """Open a set in one of the exported layouts. `names` says which series the file's own names are.

    `currency` is the one economy to test; `likely_home` is the configuration's.
    """
    reader = format_named(format)
    try:
        digests = _digests(path, format)
    except OSError as error:
        raise InputError.at(str(path), "", f"It cannot be read: {error.strerror}.", "Check its permissions.") from None
    receipt, findings = read_receipt(path.resolve(), digests)
    recorded = {key: value for key, value in receipt.get("layout", {}).items() if key in reader.options}
    options = LayoutOptions.of(recorded | dict(layout), (*reader.options, "measure", "inverted"))
    given = {name: _series(target) for name, target in (names or {}).items()}
    named_home = str(recorded.get("economy") or receipt.get("currency") or likely_home).upper()
    stream = reader.read(path, options.model_copy(update={"names": given, "likely_home": named_home}))
    if stream.home and not named_home and "home" in reader.options and (base := base_currency(stream)):
        stream = reader.read(path, options.model_copy(update={"names": given, "likely_home": base}))
    for name in (name for name, series in given.items() if series not in stream.series):
        raise InputError.at(str(path), "--map", f"Nothing in it is named {name!r}.", "Spell it as the warnings do.")
    stream.findings[:0] = findings
    measure = options.measure or receipt.get("measure") or stream.measure
    # A table's own name for the home economy need not be its currency's code.
    home = str(receipt.get("currency") or stream.home).upper()
    if stream.home and not (recorded.get("economy") or stream.home.upper() == home):
        home = stream.home.upper()
    alone, file = None, str(path)
    if currency is not None:
        alone = _chosen(stream, currency.strip().upper(), home or (likely_home if stream.foreign else ""), file)
    elif (named := str(layout.get("economy") or "").upper()) and stream.home:
        alone = _chosen(stream, named, stream.home, file, "--layout economy")
        cause, remedy = f"Only the economy {named} is tested.", "Leave out --layout economy=, or use --currency."
        for code in (code for code in ("", *stream.foreign) if code != alone):
            stream.findings.extend(untested_economy(stream, code, file, cause, remedy))
    if alone is None and not likely_home and isinstance(exported := receipt.get(ECONOMIES), dict):
        cause = "The export's record names this economy, and the set does not hold it."
        lost = (code for code in exported if code not in (*stream.foreign, home))
        stream.findings.extend(left_out(file, path_of(code), cause, "Export it again.") for code in lost)
    code = alone or (home if currency is None else currency.strip().upper())
    inverted = inverted_rates(stream, options.inverted, home or code, file)
    economies = TestedEconomies(stream, file, measure == "real_world", inverted, alone)
    return OutsideSet(path, stream, receipt, digests, stream.findings, economies, code, currency is not None)


def _chosen(stream: Stream, name: str, home: str, file: str, flag: str = "--currency") -> str:
    """Its code in the file. A file that does not name its home economy is taken at the user's word."""
    if name in stream.foreign:
        return name
    if home and name not in (home, stream.home):
        raise InputError.at(
            file, flag, f"There is no economy in {name!r}.", f"Use one of: {', '.join((home, *stream.foreign))}."
        )
    if not home:
        cause = f"The file does not name its home economy, which is taken to be {name}."
        stream.findings.append(Finding(file, flag, cause, "", "warning" if stream.foreign else "note"))
    return ""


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
    values = (block.values for block in outside.stream.blocks())
    blocks = outside.economies.blocks(_in_pairs(values) if paired else values)
    first, count, file = next(blocks), 0, str(outside.path)
    whole = WholeMarket(market, curve, stress or _recorded_stress(outside, market)) if market and curve else None
    sections = sections_of(outside, first, whole) if whole else {}
    expected = {code: _expected(outside, own, whole, sections.get(code)) for code, own in first.items()}
    rates = {
        code: OutsideRate(
            code or outside.currency, own.rows(0, 1), whole.rate(s) if whole and (s := sections.get(code)) else None
        )
        for code, own in first.items()
        if EXCHANGE_RATE in own.variables
    }
    known = {code: first[code].layout for code, section in sections.items() if code == section}
    between = whole.correlations(known) if whole and len(known) > 1 else {}
    gate = EconomiesGate(first, expected, rates, between, paired)

    def tallies() -> Iterator[Any]:
        nonlocal count
        for block in chain([first], blocks):
            yield gate.tally(block, count)
            count += len(block[""])

    verdict, outcomes = gate.judge(tallies())
    if 1 < count < _FEWEST_SCENARIOS:
        cause = f"With {count} scenarios the bands are so wide that only a gross fault can fail."
        outside.findings.append(Finding(file, "", cause, "", "warning"))
    for code, own in first.items():
        curves_end = own.layout.times[own.zero_coupon_price.shape[1] - 1]
        outside.findings.extend(unreached(file, own.layout, outcomes[code], curves_end, code))
    quotes = {f"{code}: " * bool(code) + name: each for code in first for name, each in expected[code].quotes}
    for code, rate in rates.items():
        outside.findings.extend(unreached_rate(file, rate, is_alone=not code))
        quotes |= {f"{rate.code}: {OPTIONS}": rate.quoted.options} if rate.quoted and rate.quoted.options else {}
    faults = [Outcome(START, f.check, "failed", f.cause) for f in outside.findings if f.severity == "error"]
    layouts = {code: own.layout for code, own in first.items()}
    verdict = replace(verdict, outcomes=faults + verdict.outcomes)
    return Examined(verdict, layouts.pop(""), count, quotes, outside.currency, layouts)


def _expected(outside: OutsideSet, first: Scenarios, whole: WholeMarket | None, section: str | None) -> Expectations:
    if whole and section is not None:
        expected = whole.expected(section, first, outside.findings)
    else:
        expected = Expectations(risks=credit_in(first, {}))
    matched = outside.receipt.get("adjustment") == "moment_matching"
    return replace(expected, interpolated=outside.stream.interpolated, matched=matched)


def _recorded_stress(outside: OutsideSet, market: Market | None) -> str | None:
    name, own = outside.receipt.get("stress"), market.config.stresses if market else None
    if (
        market is None
        or not isinstance(name, str)
        or name not in (*STANDARD, *market.config.stress_names, *(own.own if own else ()))
    ):
        return None
    cause = f"The export's record names the stress {name}, so the market is taken under it."
    outside.findings.append(Finding(str(outside.path), "", cause, "", "note"))
    return name


def _in_pairs(blocks: Iterator[Array]) -> Iterator[Array]:
    held: list[Array] = []
    for block in blocks:
        joined = np.concatenate([*held, block])
        even = len(joined) // 2 * 2
        held = [joined[even:]] * (len(joined) % 2)
        yield from [joined[:even]] * bool(even)
    if held:
        raise InputError.at(
            "", "", "The export's record says antithetic pairs, but a scenario is alone.", "Remove that record."
        )
