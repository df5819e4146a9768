"""A product's vega to each quote, through the calibration.

Each free parameter is moved in turn. Least squares then tells how the parameters would follow a quote, so the cost is a
valuation for each parameter, not a calibration for each quote. A model that is built straight from its quotes has each
of those moved instead. All of this is linear in the figure, so each scenario's share of the noise is carried along.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.stresses import StressConfig
from scenarium.data_contracts.selection import selected
from scenarium.data_contracts.tables.table import AT_THE_MONEY
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.currency.names import economy_of, own_name
from scenarium.models.currency.options import CurrencyOptions
from scenarium.models.liabilities.product import standard_error
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Value, vector
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.simulation.correlation import RATES
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.definitions import Stress
from scenarium.tasks.stressing.sets import StressedSet, under
from scenarium.tasks.valuation.held_models import with_each_abroad
from scenarium.tasks.valuation.world import World

_BUMP, _LEAST_BUMP = 0.02, 0.001  # of the value, and of the calibration's range
_QUOTE_BUMP = 0.25  # points
FigureOn = Callable[[World], Array]  # the figure, and then its noise by scenario if that is known


@dataclass(frozen=True, eq=False)
class Vega:
    role: str
    pricing: Pricing
    values: Array  # for one bp, or one point
    errors: Array | None  # the ordinary standard errors
    table: pd.DataFrame  # the quotes, weighted in proportion to their vega

    @property
    def terms(self) -> dict[str, Any]:
        quotes = self.pricing.quotes
        return quotes.terms() | ({"kind": _kinds(quotes.quoted_sign)} if isinstance(quotes, InflationOptions) else {})


def _kinds(signs: Array) -> list[str]:
    return ["cap" if sign > 0 else "floor" for sign in signs]


def vegas(base: Calibration, figure_on: FigureOn, others: tuple[str, ...]) -> list[Vega]:
    """Of the rates' quotes and those of these other models. A parameter on its bound stays there."""
    fitted = {name: fit.pricing for name, fit in base.all_fits.items() if fit.pricing and _follows_quotes(fit)}
    rates_first = sorted(fitted, key=lambda name: own_name(name) != RATES)
    fitted = {name: fitted[name] for name in rates_first if name in (RATES, *others)}
    slopes = {name: _slopes(base, name, figure_on, list(fitted)) for name in fitted}
    found: dict[str, Array] = {}
    for name in reversed(fitted):
        gradient, quotes, moved = slopes[name]
        gradient = gradient.reshape(len(moved), -1 if moved else 1)
        # Assets and exchange rates are fitted again on the moved rates, which undoes what those did to their quotes.
        if own_name(name) == RATES:
            gradient = gradient - sum(quotes[asset] @ vega for asset, vega in found.items())
        root = np.sqrt(_weights(base, name, fitted[name]))
        terms = quotes[name] * root
        if smoothing := base.all_fits[name].smoothing:  # a surface follows a quote only as far as its roughness lets it
            rough = smoothing.roughness_slopes(base.all_fits[name].solution.values)
            columns = [rough[:, position] * (key == smoothing.name) for key, position in moved]
            terms = np.hstack([terms, np.array(columns) * np.sqrt(root @ root / smoothing.weights.sum())])
        scale = np.linalg.norm(terms, axis=1, keepdims=True) + 1e-300
        found[name] = (np.linalg.pinv((terms / scale).T, 1e-4)[:, : len(root)] * root).T @ (gradient / scale)
    for name in others:
        model = base.owner(name).economy.driven.get(own_name(name))
        if model and not model.has_formula and (pricing := base.all_fits[name].pricing):
            fitted[name], found[name] = pricing, _quote_by_quote(base, name, pricing, figure_on)
    return [_described(base, name, fitted[name], found[name]) for name in fitted]


def _follows_quotes(fit: Fit[Model]) -> bool:
    """Parameters that only shape a model's own curve were fitted to the market's curve."""
    return bool(set(fit.solution.bounds) - set(getattr(fit.model, "curve_parameters", ())))


def _quote_by_quote(base: Calibration, name: str, pricing: Pricing, figure_on: FigureOn) -> Array:
    economy, options, own, code = base.owner(name).economy, pricing.quotes, own_name(name), economy_of(name)
    assert isinstance(options, EquityOptions)

    def figure(shifts: Array) -> Array:
        asset = replace(economy.assets[own], model=economy.driven[own].following(options, shifts))
        alone = replace(economy, assets={**economy.assets, own: asset})
        whole = with_each_abroad(base.economy, lambda risk: replace(risk, economy=alone) if risk.code == code else risk)
        moved = replace(base, economy=whole if code else alone)
        return figure_on(World(base, StressedSet(Stress("vega", StressConfig(), "parameters", 0), moved, {})))

    bumps = np.eye(len(options)) * _QUOTE_BUMP / 100
    return np.array([figure(bump) - figure(-bump) for bump in bumps]) / (2 * _QUOTE_BUMP)


def _weights(base: Calibration, name: str, pricing: Pricing) -> Array:
    quotes, objective = pricing.quotes, base.config.all_model_sections[name][1].objective
    vega = quotes.price_and_vega(quotes.volatility)[1]
    scale = {"volatility": 1.0, "price": vega, "relative_price": vega / quotes.quoted_prices(quotes.prices)}[objective]
    return quotes.weight * np.asarray(scale) ** 2


def _slopes(
    base: Calibration, name: str, figure_on: FigureOn, quoted: list[str]
) -> tuple[Array, dict[str, Array], list[tuple[str, int]]]:
    """By free parameter: the figure's slope, that of each model's quotes, and its own name and place in a list."""
    solution, rows, places = base.all_fits[name].solution, [], []
    for key, (low, high) in solution.bounds.items():
        numbers = vector(solution.values[key])
        for position, number in enumerate(numbers):
            bump = min(max(_BUMP * abs(number), _LEAST_BUMP * (high - low)), number - low, high - number)
            if bump < _LEAST_BUMP * (high - low) / 10:
                continue
            places.append((key, position))
            ends = []
            for moved in (number + bump, number - bump):
                changed = (*numbers[:position], moved, *numbers[position + 1 :])
                value: Value = changed if isinstance(solution.values[key], tuple) else moved
                stressed = under(base, Stress("vega", StressConfig(parameters={name: {key: value}}), "parameters", 0))
                fits = stressed.calibration.all_fits
                ends.append(
                    [figure_on(World(base, stressed)), *(p.errors for other in quoted if (p := fits[other].pricing))]
                )
            rows.append([(up - down) / (2 * bump) for up, down in zip(*ends, strict=True)])
    sizes = [len(p.quotes) for other in quoted if (p := base.all_fits[other].pricing)]
    by_model = {
        other: np.reshape([row[1 + i] for row in rows], (len(rows), sizes[i])) for i, other in enumerate(quoted)
    }
    return np.array([row[0] for row in rows]), by_model, places


def _described(base: Calibration, name: str, pricing: Pricing, with_noise: Array) -> Vega:
    values, noise, paired = with_noise[:, 0], with_noise[:, 1:], base.config.simulation.sampling == "antithetic"
    errors = np.array([standard_error(each, paired) for each in noise]) if noise.size else None
    path, section = base.config.all_model_sections[name]
    role = ".".join((*path, section.quote_tables[0]))
    frame = selected(base.market.tables[role], section)[0].frame
    sizes = np.abs(values)
    if isinstance(pricing.quotes, CurrencyOptions):  # a row holds a whole smile
        sizes = (frame["maturity"].to_numpy()[:, None] == pricing.quotes.maturity) @ sizes
    if isinstance(options := pricing.quotes, InflationOptions):  # a row without time value is no quote
        terms = np.column_stack([options.maturity, options.strike, options.quoted_sign])
        sizes = (frame[["maturity", "strike", "kind"]].to_numpy()[:, None] == terms).all(axis=2) @ sizes
        frame = frame.assign(kind=_kinds(frame["kind"].to_numpy()))
    weights = sizes / max(sizes.mean(), 1e-300)
    table = frame.astype(object).mask(frame == AT_THE_MONEY, "ATM").assign(weight=weights)
    return Vega(role, pricing, values, errors, table)
