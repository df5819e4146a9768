"""An exchange rate's spot against the market's habits, its forwards, the two curves and its history."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenarium.data_contracts.checks.rules import apply_rules, between
from scenarium.data_contracts.config.exchange_rate import ExchangeRateConfig
from scenarium.data_contracts.currency_quotes import outrights
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.pairs import inverse
from scenarium.data_contracts.tables.table import Table
from scenarium.models.numerics import Array

# The market names first whichever comes earlier here, and any of these before another currency but the yen.
_NAMED_FIRST = ("EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF")
# Roughly what a dollar has cost since 1999. It only tells a spot from its inverse, or from one in cents.
_FOR_A_DOLLAR = {"USD": 1, "EUR": 0.87, "GBP": 0.69, "AUD": 1.35, "NZD": 1.5, "CAD": 1.25, "CHF": 1, "JPY": 120}
_FOR_A_DOLLAR |= {"SEK": 8.5, "NOK": 8, "DKK": 6.5, "PLN": 3.7, "CZK": 23, "HUF": 280, "CNY": 7, "HKD": 7.8}
_FAR_FROM_USUAL, _ANOTHER_UNIT = 0.35, 1.5  # in logs
# A curve says little of its first months, and a spot is seldom of the forwards' very minute.
_SHORTEST_TERM = 0.5
_SAME_DAY, _DEVIATIONS, _ANOTHER_SERIES = 0.005, 3, 0.1


def check_spot(pair: str, spot: float, file: str, place: str) -> Iterator[Finding]:
    first, second = pair[:3], pair[3:]
    cause = f"{pair} {spot:.6g}: one {second} costs {1 / spot:.4g} {first}, and one {first} {spot:.4g} {second}."
    yield Finding(file, place, cause, "", "note")
    if _rank(second) < _rank(first):
        cause = f"The market quotes {inverse(pair)}, not {pair}. Every quote is read as {second} for one {first}."
        yield Finding(
            file, place, cause, f'If they are the market\'s, set pair = "{inverse(pair)}".', "warning", "pair"
        )
    if first in _FOR_A_DOLLAR and second in _FOR_A_DOLLAR:
        usual = _FOR_A_DOLLAR[second] / _FOR_A_DOLLAR[first]
        if abs(np.log(spot / usual)) > max(_FAR_FROM_USUAL, 3 * abs(np.log(spot * usual))):
            cause = f"{pair} is usually near {usual:.2g}, so {spot:.6g} looks like {inverse(pair)}."
            yield Finding(file, place, cause, f"If it is, give {1 / spot:.6g}.", "warning", "pair")
        elif abs(np.log(spot / usual)) > _ANOTHER_UNIT:
            cause = f"{pair} is usually near {usual:.2g}, far from {spot:.6g}."
            yield Finding(file, place, cause, f"Give whole {second} for one {first}.", "warning", "pair")


def _rank(code: str) -> int:
    return _NAMED_FIRST.index(code) if code in _NAMED_FIRST else len(_NAMED_FIRST) + (code == "JPY")


def check_forwards(
    table: Table, spot: float, carry: Array, settings: ExchangeRateConfig, limit_bp: float
) -> list[Finding]:
    """`carry` is the two curves' forward over the spot, at the table's maturities."""
    values, years = table.column(table.value), np.maximum(table.column("maturity"), _SHORTEST_TERM)
    quoted, point, section = outrights(table, spot, settings), settings.forward_point, table.role.rpartition(".")[0]

    def gap(forwards: Array) -> Array:
        return np.asarray(1e4 * np.log(np.maximum(forwards, 1e-300) / (spot * carry)) / years)

    # Other readings, by the remedy for each.
    readings = {f"They fit as quotes of {inverse(settings.pair)}: invert them.": 1 / np.maximum(quoted, 1e-300)}
    if table.value == "forward":
        readings[f"They fit a spot of {1 / spot:.6g}: the spot seems to be inverted."] = quoted * spot**2
        readings["They fit as points: call them forward_points."] = spot + point * values
        if abs((implied := quoted[0] / carry[0]) * spot - 1) > _SAME_DAY:
            readings[f"They fit a spot near {implied:.5g}: check the spot and its date."] = quoted * spot / implied
    else:
        readings[f"They fit with the other sign: check that they, and the spot, are {settings.pair}."] = (
            2 * spot - quoted
        )
        for size in (1, 0.01, 0.001, 0.0001, 0.00001):
            readings[f"They fit with {section}.forward_point = {size:.5f}".rstrip("0").rstrip(".") + "."] = (
                spot + size * values
            )
    misses = {remedy: np.abs(gap(forwards)).max() for remedy, forwards in readings.items()}
    remedy = min(misses, key=misses.__getitem__)
    if misses[remedy] > limit_bp:
        remedy = (
            "Check the spot, the pair and the two curves. If the basis is that wide, raise checks.forward_gap.rate_bp."
        )
    cause = "The {maturity:.3g}-year forward is {quoted:.6g}; the spot and the curves give {fair:.6g}."
    frame = table.frame.assign(gap=gap(quoted), quoted=quoted, fair=spot * carry)
    rule = between("forward_gap", "gap", -limit_bp, limit_bp, cause, remedy)
    return [finding for _, finding in apply_rules(table, frame, [rule])]


def history_in_terms(table: Table, pair: str, named: str | None, spot: float, day: int) -> tuple[Table, list[Finding]]:
    """As quotes of `pair`. `named` is the pair that the file says it holds; without one, the spot shows which."""
    days, values = table.column("date"), table.column("index")
    variance = np.sum(np.diff(np.log(values)) ** 2) / max(days[-1] - days[0], 1)
    reach = _SAME_DAY + _DEVIATIONS * np.sqrt(variance * (day - days[-1]))
    gaps = {pair: abs(np.log(values[-1] / spot)), inverse(pair): abs(np.log(values[-1] * spot))}
    held = named or min(gaps, key=gaps.__getitem__)
    fits, other_fits = gaps[held] <= reach, gaps[inverse(held)] <= reach
    ends, findings = f"It ends at {values[-1]:.6g}, and the spot of {pair} is {spot:.6g}.", []
    if not fits:
        is_wrong = other_fits or gaps[held] > reach + _ANOTHER_SERIES
        cause = f"{ends} That fits {inverse(held)}, but the file says {held}." if other_fits else ends
        remedy = "Check the spot, and that this is the pair's history."
        findings.append(Finding(table.file, "", cause, remedy, "error" if is_wrong else "warning", "history_gap"))
    elif other_fits and not named:
        cause = f"{ends} That fits {pair} and {inverse(pair)} alike."
        findings.append(Finding(table.file, "", cause, "Head its column with its pair.", check="columns"))
    if held == pair:
        return table, findings
    note = Finding(
        table.file, "", f"{ends} It is read as {held}, and inverted.", "", "note" if named else "warning", "pair"
    )
    return replace(table, frame=table.frame.assign(index=1 / values)), [*findings, note]
