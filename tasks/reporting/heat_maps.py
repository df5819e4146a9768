"""Grids of quotes as coloured tables, which print well and whose numbers can be read and copied."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.data_contracts.runs.records import Record
from scenarium.models.numerics import Array, Mask

# The error at which a cell has its full colour, at the least: a good fit should look pale.
_FULL_COLOUR = {"bp": 10.0, "points": 1.5, "%": 10.0}


@dataclass(frozen=True)
class Cell:
    text: str
    colour: str = ""


@dataclass(frozen=True)
class HeatMap:
    caption: str
    corner: str
    columns: list[str]
    rows: list[tuple[str, list[Cell]]]
    folded: bool = False  # shown on a click


def fit_maps(fit: Record, repricing: Record | None) -> list[HeatMap]:
    """The market's quotes, the formula's error, and the simulation's error on top of it; then the errors in price."""
    unit, scale = fit["unit"], fit["per_unit"]
    market, formula = (scale * np.array(fit[key], float) for key in ("market_volatility", "formula_volatility"))
    layers = [
        (f"Market {fit['measure']}, {unit}", market, False),
        (f"Formula less market, {unit}", formula - market, True),
    ]
    if repricing and "volatility" in repricing["data"]:
        simulated = scale * np.array(repricing["data"]["volatility"], float)
        layers.append((f"Scenarios less formula, {unit}", simulated - formula, True))
    if "left_out_error" in fit:
        layers.append(
            (f"Formula less market when left out of the fit, {unit}", np.array(fit["left_out_error"], float), True)
        )
    return _layered(fit, layers) + _price_error_maps(fit)


def _price_error_maps(fit: Record) -> list[HeatMap]:
    """Of every quote: a cube has a grid for each strike, and caps one for each period."""
    terms = {name: np.nan_to_num(np.array(x, float), nan=-np.inf) for name, x in fit["terms"].items()}
    errors = 100 * np.array(fit["relative_price_error"], float)
    caption = f"Formula less market, % of the {'call' if fit['kind'] == 'options' else 'market'}'s price"
    name, layer = terms.popitem() if len(terms) > 2 else ("", np.zeros(len(errors)))
    levels, maps = np.unique(layer), []
    for level in levels:
        where = f", {name.replace('_', ' ')} {level:g}" * (len(levels) > 1)
        own = {key: axis[layer == level] for key, axis in terms.items()}
        grid = _grid(caption + where, own, errors[layer == level], "%", is_error=True)
        maps.append(replace(grid, folded=name == "strike_offset" and level != levels[np.abs(levels).argmin()]))
    return maps


def surface_map(model: Record) -> HeatMap:
    """A market model's multiplier on volatility, coloured by its distance from 1."""
    starts, terms = model["surface"]["from_year"], model["surface"]["term"]
    values = np.reshape(model["parameters"]["surface"], (len(starts), len(terms)))
    full = max(float(np.abs(values - 1).max()), 1.0)
    rows = [
        (f"{start:.3g}", [Cell(f"{value:.2f}", _cell(value - 1, 2, full).colour) for value in row])
        for start, row in zip(starts, values, strict=True)
    ]
    return HeatMap(
        "Surface: the multiplier on volatility", "from year \\ years to reset", [f"{t:g}" for t in terms], rows
    )


def repricing_maps(quotes: Record, repricing: Record) -> list[HeatMap]:
    """For a set that has no formula."""
    unit, scale = quotes["unit"], quotes["per_unit"]
    market, simulated = (
        scale * np.array(x, float) for x in (quotes["market_volatility"], repricing["data"]["volatility"])
    )
    layers = [
        (f"Market {quotes['measure']}, {unit}", market, False),
        (f"Scenarios less market, {unit}", simulated - market, True),
    ]
    return _layered(quotes, layers)


def quote_change_maps(first: Record, second: Record) -> list[HeatMap]:
    """Two runs' quotes of one model, where both have them."""
    if any(first[key] != second[key] for key in ("kind", "measure")) or list(first["terms"]) != list(second["terms"]):
        return []
    old, new = (
        {terms: row for row, terms in enumerate(zip(*q["terms"].values(), strict=True))} for q in (first, second)
    )
    if not (common := [terms for terms in old if terms in new]):
        return []
    before, after = (
        q["per_unit"] * np.array(q["market_volatility"], float)[[rows[terms] for terms in common]]
        for q, rows in ((first, old), (second, new))
    )
    unit, left_out = first["unit"], len(old) + len(new) - 2 * len(common)
    change = f"Second less first, {unit}" + f" ({left_out} quotes that only one run has are not shown)" * bool(left_out)
    layers = [(f"First: {first['measure']}, {unit}", before, False), (f"Second, {unit}", after, False)]
    terms = dict(zip(first["terms"], zip(*common, strict=True), strict=True))
    return _layered({"unit": unit, "terms": terms}, [*layers, (change, after - before, True)], over_strikes=False)


def vega_map(role: str, quotes: Record, vega: Array) -> HeatMap:
    """Summed over strikes, where a cube has them."""
    terms = {
        name: np.nan_to_num(np.array(x, float), nan=-np.inf)
        for name, x in quotes["terms"].items()
        if name not in ("period", "strike_offset")
    }
    points, group = np.unique(np.column_stack(list(terms.values())), axis=0, return_inverse=True)
    sums = np.bincount(group, vega)
    power = int(np.floor(np.log10(np.abs(sums).max() or 1))) - 1
    caption = f"{role}: vega for 1 {quotes['unit'].removesuffix('s')}, in units of {10.0**power:g}"
    return _grid(caption, dict(zip(terms, points.T, strict=True)), sums / 10.0**power, "bp", is_error=True)


def _layered(quotes: Record, layers: list[tuple[str, Array, bool]], over_strikes: bool = True) -> list[HeatMap]:
    """The second layer, the error against the market, is also shown over all of a cube's strikes."""
    unit, errors = quotes["unit"], layers[1][1]
    terms = {name: np.array(values, dtype=float) for name, values in quotes["terms"].items()}
    shown = np.full(len(errors), True)
    if "period" in terms:
        period = terms.pop("period")
        shown = period == np.sort(period)[len(period) // 2]
        terms["strike"] = np.nan_to_num(terms["strike"], nan=-np.inf)
    if "strike_offset" in terms:
        offset = terms.pop("strike_offset")
        shown = offset == offset[np.abs(offset).argmin()]
        if not shown.all():
            layers = [(f"{caption}, nearest the money", values, is_error) for caption, values, is_error in layers]
            return _maps(layers, terms, shown, unit) + (_over_strikes(errors, terms, unit) if over_strikes else [])
    return _maps(layers, terms, shown, unit)


def _over_strikes(errors: Array, terms: dict[str, Array], unit: str) -> list[HeatMap]:
    points, group = np.unique(np.column_stack(list(terms.values())), axis=0, return_inverse=True)
    size = np.sqrt(np.bincount(group, errors**2) / np.bincount(group))
    caption = f"Error against the market over all strikes, root-mean-square, {unit}"
    return [_grid(caption, dict(zip(terms, points.T, strict=True)), size, unit, is_error=True)]


def _maps(layers: list[tuple[str, Array, bool]], terms: dict[str, Array], shown: Mask, unit: str) -> list[HeatMap]:
    return [
        _grid(caption, {name: axis[shown] for name, axis in terms.items()}, values[shown], unit, is_error)
        for caption, values, is_error in layers
    ]


def _grid(caption: str, terms: dict[str, Array], values: Array, unit: str, is_error: bool) -> HeatMap:
    (down_name, down), (across_name, across) = terms.items()
    full = max(_FULL_COLOUR[unit], float(np.abs(np.nan_to_num(values)).max()))
    digits = 2 if unit == "points" else 1
    cells = {
        (row, column): _cell(value, digits, full if is_error else None)
        for row, column, value in zip(down, across, values, strict=True)
    }
    columns = np.unique(across)
    rows = [(f"{row:.3g}", [cells.get((row, column), Cell("")) for column in columns]) for row in np.unique(down)]
    return HeatMap(
        caption, f"{down_name} \\ {across_name}", [f"{c:.4g}" if np.isfinite(c) else "ATM" for c in columns], rows
    )


def _cell(value: float, digits: int, full: float | None) -> Cell:
    if not np.isfinite(value):
        return Cell("n/a")
    if full is None:
        return Cell(f"{value:.{digits}f}")
    red, green, blue = (214, 96, 50) if value > 0 else (60, 125, 200)
    return Cell(f"{value:+z.{digits}f}", f"rgba({red},{green},{blue},{0.75 * abs(value) / full:.2f})")
