"""Option chains in index points: strikes, forwards and prices become multiples of the spot."""

import re

import numpy as np

from scenarium.data_contracts.cells import fold, has_unit, open_digits
from scenarium.data_contracts.tables.headers import Rank
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.models.numerics import Array, Mask

_RELATIVE = re.compile(r"money|monnaie|relati|k ?/ ?s|/ ?spot")
_FAR = 2.0  # a whole table of strikes is never this many times the spot, or this many times below it


def over_spot(reading: Reading, records: Records, columns: dict[str, Array], cells_of: dict[str, str]) -> None:
    """`cells_of` gives each column's name in the records. A number with a unit is relative already."""
    key, spot = reading.role.removesuffix("options") + "spot", _spot(reading, columns)
    bare: dict[str, Mask] = {
        name: _bare(records, cells_of[name]) & np.isfinite(columns[name])
        for name in ("moneyness", "forward", "price")
        if name in columns
    }
    typical = {name: float(np.median(columns[name][rows])) for name, rows in bare.items() if rows.any()}
    if spot is None:
        _refuse_points(reading, records, columns, typical, key)
        return
    points = [name for name in ("moneyness", "forward") if 1 / _FAR <= typical.get(name, 0) / spot <= _FAR]
    if _RELATIVE.search(fold(records.headers["moneyness"].text)):
        points = [name for name in points if name != "moneyness"]
    elif "moneyness" not in points and typical.get("moneyness", 0) > _FAR:
        _take_far_strikes(reading, columns["moneyness"][bare["moneyness"]], spot, key)
        points.append("moneyness")
    if "forward" not in points and _forwards_in_points(columns, typical):
        raise reading.refuse(
            "", f"The forwards, about {typical['forward']:g}, are far from the spot, {spot:g}.", f"Check {key}."
        )
    if "price" in typical and (points or np.nanmax(columns["price"]) > 1):
        points.append("price")
    for name in points:
        columns[name] = np.where(bare[name], columns[name] / spot, columns[name])
        reading.provenance.units[name] = f"index points, over a spot of {spot:g}"
    if points:
        reading.report("", f"Divided by the spot, {spot:g}: {', '.join(points).replace('moneyness', 'strike')}.")
    elif reading.spot:
        reading.report("", f"{key} is not used: nothing in the table is in index points.")
    if "forward" in points:
        _check_first_forward(reading, columns, key)


def _bare(records: Records, name: str) -> Mask:
    stated = records.headers[name].unit is not None
    return np.array([not (stated or has_unit(cell) or str(cell).lower() == "atm") for cell in records.cells[name]])


def _spot(reading: Reading, columns: dict[str, Array]) -> float | None:
    """The configuration's, or else that of the table's own column."""
    own = columns.pop("spot", np.empty(0))
    own = own[own > 0]
    if not len(own) or np.ptp(own) > 1e-3 * own[0]:
        return reading.spot
    if reading.spot and abs(own[0] / reading.spot - 1) > 1e-3:
        cause = f"The table's spot is {own[0]:g}, and the configuration's {reading.spot:g}."
        raise reading.refuse("", cause, "Correct one of the two, or remove the key.")
    return reading.spot or float(own[0])


def _forwards_in_points(columns: dict[str, Array], typical: dict[str, float]) -> bool:
    """No rate of interest takes the first forward so far."""
    if typical.get("forward", 0) <= _FAR:
        return False
    shortest = np.min(columns["maturity"], initial=np.inf, where=columns["maturity"] > 0)
    return bool(np.log(max(np.nanmin(columns["forward"]), 1)) > max(0.3 * min(shortest, 10), np.log(_FAR)))


def _refuse_points(
    reading: Reading, records: Records, columns: dict[str, Array], typical: dict[str, float], key: str
) -> None:
    """Without a spot."""
    strike = typical.get("moneyness", 0)
    may_be_thousands = all(open_digits(cell) for cell in records.cells["moneyness"])
    if strike > 10 or (
        strike > _FAR
        and np.nanmin(columns["moneyness"]) > _FAR
        and (may_be_thousands or np.any(columns["maturity"] < 5))
    ):
        cause = f"The strikes, about {strike:g}, are not multiples of the spot."
        raise reading.refuse("", cause, _ways_out(reading, key, "moneyness"))
    if _forwards_in_points(columns, typical):
        cause = f"The forwards, about {typical['forward']:g}, are not multiples of the spot"
        remedy = _ways_out(reading, key, "forward")
        if records.headers["forward"].rank > Rank.FALLBACK:
            raise reading.refuse("", f"{cause}.", remedy)
        del columns["forward"]
        reading.provenance.left_out.append((reading.provenance.origins["forward"], f"{cause}."))
        reading.warn("", f"{cause}, so they are not used and dividend_yield holds.", remedy)


def _ways_out(reading: Reading, key: str, name: str) -> str:
    return f'If they are in index points, give {key}; if in per cent, set {reading.key("unit")} = {{ {name} = "%" }}.'


def _take_far_strikes(reading: Reading, strikes: Array, spot: float, key: str) -> None:
    if not strikes.min() <= spot <= strikes.max():
        cause = f"The strikes, {strikes.min():g} to {strikes.max():g}, are far from the spot, {spot:g}."
        raise reading.refuse(
            "", cause, f'Check {key}; or, for per cent, set {reading.key("unit")} = {{ moneyness = "%" }}.'
        )


def _check_first_forward(reading: Reading, columns: dict[str, Array], key: str) -> None:
    """A spot that was not brought up to date shows as an odd yield to the first maturity."""
    known = np.flatnonzero((columns["maturity"] > 0) & (columns["forward"] > 0))
    for row in known[np.argsort(columns["maturity"][known])][:1]:
        maturity, forward = columns["maturity"][row], columns["forward"][row]
        if abs(np.log(forward)) > 0.02 + 0.08 * maturity:
            cause = f"The forward at {maturity:.2g} years is {forward - 1:+.1%} from the spot."
            reading.warn("", cause, f"Check that {key} is that of the valuation date.")
