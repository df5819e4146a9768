"""The economies of a set made elsewhere that are tested, each with the deflator that it is tested by."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.models.currency.names import path_of
from scenarium.models.currency.outside_rate import converted
from scenarium.models.currency.views import EXCHANGE_RATE
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.tasks.exchange.left_out import NOT_TESTED, left_out
from scenarium.tasks.exchange.series import Series, Stream, gathering, require_something_to_test

_RATE, _DEFLATOR = Series(EXCHANGE_RATE), Series("deflator")


def told_of(code: str, finding: Finding) -> Finding:
    """A finding on a foreign economy, which was made as if it were alone."""
    if finding.check == NOT_TESTED:
        return replace(finding, place=f"{path_of(code)}/{finding.place}")
    return replace(finding, cause=f"For {code}: {finding.cause}")


def untested_economy(stream: Stream, code: str, file: str, cause: str, remedy: str) -> list[Finding]:
    """Each of its series, as the file names it."""
    names = (stream.labels[at] if stream.labels else str(stream.series[at]) for at in stream.columns_of(code))
    return [left_out(file, name, cause, remedy) for name in names]


@dataclass(frozen=True, eq=False)
class TestedEconomies:
    """A code is empty for the file's home economy."""

    stream: Stream
    file: str
    real_world: bool
    inverted: list[str]  # the exchange rates that are stored the other way up
    alone: str | None  # the one economy to test

    def blocks(self, values: Iterator[Array]) -> Iterator[dict[str, Scenarios]]:
        """By code, but for the first economy's, which is empty."""
        stream, codes = self.stream, self._codes()
        parts = {code: replace(stream.economy(code), findings=[]) for code in codes}
        require_something_to_test(parts[codes[0]], self.file)
        gather = {code: gathering(part, self.file) for code, part in parts.items()}
        for number, stored in enumerate(values):
            with np.errstate(all="ignore"):
                block = self._with_home_prices(stored)
                found = {
                    code: gather[code](block[:, :, stream.columns_of(code)] if stream.foreign else block)
                    for code in codes
                }
                first = self._deflated(found.pop(codes[0]), parts[codes[0]].findings if number == 0 else [])
                if first.layout.has_deflator:
                    found = {code: converted(own, first.deflator) for code, own in found.items()}
            if self.alone:
                yield {"": found.get(self.alone, first)}
            else:
                yield {"": _without_rate(first) if stream.foreign else first} | found
        for code in (code for code in codes if self.alone in (None, code)):
            stream.findings.extend(told_of(code, each) if code else each for each in parts[code].findings)

    def _codes(self) -> list[str]:
        """Those to read. The first has the deflator."""
        series = self.stream.series
        if self.alone is not None:
            needs_home = _DEFLATOR.within(self.alone) not in series and _RATE.within(self.alone) in series
            return ["", self.alone] if self.alone and needs_home else [self.alone]
        for code in (code for code in self.stream.foreign if _RATE.within(code) not in series):
            cause = f"There is no exchange rate for {code}, so that economy is not tested."
            remedy = f"Add it, name it with --map NAME={_RATE.within(code)}, or give --currency {code}."
            self.stream.findings.extend(untested_economy(self.stream, code, self.file, cause, remedy))
        return ["", *(code for code in self.stream.foreign if _RATE.within(code) in series)]

    def _with_home_prices(self, values: Array) -> Array:
        """Where the home economy has a rate too, all are against a third currency."""
        columns = {series.economy: at for at, series in enumerate(self.stream.series) if series.own == _RATE}
        values = values.copy() if columns else values
        for code in self.inverted:
            values[:, :, columns[code]] **= -1
        if "" in columns:
            for code in columns.keys() - {""}:
                values[:, :, columns[code]] /= values[:, :, columns[""]]
        return values

    def _deflated(self, block: Scenarios, findings: list[Finding]) -> Scenarios:
        """A risk-neutral set often has only its cash index. That of a real-world one is no deflator."""
        if block.layout.has_deflator or "cash_index" in block.layout.absent or self.real_world:
            return block
        cause = "There is no deflator, so the set is taken as risk-neutral, and deflated by its cash index."
        remedy = "If it is a real-world set, give --layout measure=real_world."
        findings.append(Finding(self.file, "", cause, remedy, "warning"))
        variables = {name: values for name, values in block.variables.items() if name != "cash_index"}
        layout = replace(block.layout, absent=block.layout.absent - {"deflator"} | {"cash_index"})
        return Scenarios(layout, variables | {"deflator": 1 / block.cash_index})


def _without_rate(home: Scenarios) -> Scenarios:
    layout = replace(home.layout, absent=home.layout.absent | {EXCHANGE_RATE})
    return Scenarios(layout, {name: values for name, values in home.variables.items() if name != EXCHANGE_RATE})


def inverted_rates(stream: Stream, listed: str, home: str, file: str) -> list[str]:
    """The codes of those that `--layout inverted=` lists."""
    held = {series.economy or home: series.economy for series in stream.series if series.own == _RATE}
    names = [*dict.fromkeys(name.strip().upper() for name in listed.split(",") if name.strip())]
    for name in (name for name in names if name not in held):
        remedy = f"Use some of: {', '.join(held)}." if any(held) else "Remove it, or give --currency."
        raise InputError.at(file, "--layout inverted", f"The set has no exchange rate for {name}.", remedy)
    return [held[name] for name in names]


def base_currency(stream: Stream) -> str | None:
    """The economy read as foreign that the rates are against, if one is: its own is 1 throughout."""
    columns = {series.economy: at for at, series in enumerate(stream.series) if series.own == _RATE}
    if "" not in columns or len(columns) < 2:
        return None
    values = next(stream.blocks()).values
    units = [code for code, at in columns.items() if np.all(values[:, :, at] == 1)]
    return units[0] if units and "" not in units else None
