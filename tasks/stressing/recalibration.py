"""The models fitted again under a stress: to moved quotes, or with their parameters held."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from scenarium.data_contracts.config.driver_names import split_pair
from scenarium.data_contracts.config.loading import changed_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import StressConfig
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.calibration.fit import Fit
from scenarium.models.calibration.following import following
from scenarium.models.credit.model import CreditModel
from scenarium.models.currency.options import CurrencyOptions
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.model import Model
from scenarium.models.parameters import Value
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.rates.model import RatesQuotes
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.credit_quotes import CreditQuotes
from scenarium.tasks.calibration.market_quotes import InflationQuotes, MarketQuotes
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.credit import stressed_quotes, with_cds_shocked
from scenarium.tasks.stressing.definitions import Stress
from scenarium.tasks.stressing.shocked_curves import stressed_curve

_Quotes = TypeVar("_Quotes", bound=RatesQuotes | EquityOptions | InflationOptions)


class _MovedQuotes(MarketQuotes):
    """Prices and forwards mean something only on the curves they were quoted on, so they are read on those."""

    def __init__(self, base: Calibration, stress: Stress) -> None:
        super().__init__(base.market)
        self.base, self.stress = base, stress

    def _shifted(self, name: str, quotes: _Quotes, **curves: Any) -> _Quotes:
        volatility = quotes.volatility + self.stress.changes.volatility_shift.get(name, 0.0)
        if volatility.min() <= 0:
            raise ModelError("The volatility shift leaves a quote with no volatility.", "Make it smaller.")
        return replace(quotes, volatility=volatility, **curves)

    def rates(self, curve: Curve) -> RatesQuotes | None:
        lognormal = any(
            t.value == "lognormal_vol" for role, t in self.market.tables.items() if role.startswith("rates.")
        )
        as_quoted = lognormal and self.stress.hold == "volatilities"
        quotes = super().rates(curve if as_quoted else self.base.valuation_curve.curve)
        return None if quotes is None else self._shifted("rates", quotes, curve=curve)

    def asset(self, name: str, curve: Curve) -> tuple[Curve, EquityOptions | None]:
        income, options = super().asset(name, self.base.economy.rates.curve)
        return income, None if options is None else self._shifted(name, options, curve=curve)

    def credit(self, name: str, curve: ValuationCurve) -> CreditQuotes:
        quotes = stressed_quotes(self.market, self.base.valuation_curve, self.stress, name, self.notes)
        return with_cds_shocked(quotes, name, self.base, self.stress.changes, curve.curve)

    def currency(self, code: str, home: Curve, foreign: Curve) -> CurrencyOptions | None:
        """Quotes by delta keep their deltas, so their strikes follow the forward."""
        options = super().currency(code, home, foreign)
        return None if options is None else self._shifted(code, options)

    def inflation(self, curve: Curve, real: Curve) -> InflationQuotes | None:
        assert self.base.economy.inflation
        quotes = super().inflation(self.base.economy.rates.curve, self.base.economy.inflation.curve)
        if isinstance(quotes, InflationOptions):
            return self._shifted("inflation", quotes, curve=curve, real_curve=real)
        return None if quotes is None else replace(quotes, curve=curve)


def recalibrated(base: Calibration, stress: Stress, abroad: Mapping[str, Calibration]) -> Calibration:
    """The base one itself, where no model moves. `abroad` has the foreign economies under the same stress."""
    changes = stress.changes
    if not changes.moves_models and all(abroad[code] is each for code, each in base.abroad.items()):
        return base
    curve = stressed_curve(base.market, base.valuation_curve, stress)
    _require_rates_to_follow(base, changes)
    held = [name for name in base.fits if stress.hold == "parameters" and name not in changes.volatility_shift]
    # What a credit model fits serves only to return today's spreads, so it follows them.
    held = [name for name in held if not isinstance(base.fits[name].model, CreditModel)]
    market = replace(base.market, estimated_config=_stressed_config(base, changes, held, curve.curve))
    moved = calibrate_market(market, curve, _MovedQuotes(base, stress), base, abroad)
    fits = {
        name: _not_fitted(fit) if name in held or (name in changes.parameters and not fit.solution.bounds) else fit
        for name, fit in moved.fits.items()
    }
    return replace(moved, fits=fits)


def _require_rates_to_follow(base: Calibration, changes: StressConfig) -> None:
    own = base.economy.rates.curve_parameters if changes.curve or changes.curve_shift else ()
    if own and not base.economy.rates.shock_parameters and not set(own) & set(base.fits["rates"].solution.bounds):
        cause = "The rates model has a curve of its own, and no parameter left free to follow the shocked one."
        raise ModelError(cause, "Stress its parameters instead, or use hull_white.", "rates")


def _not_fitted(fit: Fit[Model]) -> Fit[Model]:
    """Its quotes are still priced, but its parameters were not chosen to meet them."""
    return replace(fit, pricing=replace(fit.pricing, fitted=False)) if fit.pricing else fit


def _stressed_config(base: Calibration, changes: StressConfig, held: list[str], curve: Curve) -> Config:
    config, rates, edits = base.config, base.economy.rates, dict[tuple[str, ...], Any]()
    for name, fit in base.fits.items():
        path, section = config.model_sections[name]
        values: dict[str, Value] = dict(section.parameters)
        if name in held:
            follows_curve = rates.curve_parameters if name == "rates" and changes.moves_curve else ()
            values |= _fitted_values(fit, but=follows_curve)
        if name == "rates" and rates.shock_parameters:  # its other factor stays, and so does break-even inflation
            values |= _fitted_values(fit, but=rates.shock_parameters)
        free = set(fit.solution.bounds) - set(rates.curve_parameters if name == "rates" else ())
        if name == "rates" and rates.shock_parameters and changes.moves_curve:
            values |= rates.values() | following(rates, base.valuation_curve.curve, curve)
        quotes_take_the_shift = fit.pricing and (free or not values)
        if name in changes.volatility_shift and not quotes_take_the_shift:
            if isinstance(fit.model, CreditModel):  # its volatility may be a default
                values.setdefault("volatility", fit.model.values()["volatility"])
            values["volatility"] = _shifted_volatility(name, values, changes.volatility_shift[name])
        edits[*path, "parameters"] = values | changes.parameters.get(name, {})
    edits["correlations",] = _with_pairs(config.correlations, changes.correlations)
    return changed_config(config, edits, base.market.inputs.config_file.source)


def _fitted_values(fit: Fit[Model], but: Collection[str]) -> dict[str, Value]:
    return {key: value for key, value in fit.model.values().items() if key in fit.solution.bounds and key not in but}


def _shifted_volatility(name: str, values: Mapping[str, Value], shift: float) -> Value:
    if "volatility" not in values:
        cause = f"{name} is not fitted to quotes, and has no parameter named volatility."
        raise ModelError(cause, "Stress its parameters instead.", "volatility_shift")
    shifted = (np.array(values["volatility"]) + shift).tolist()
    return tuple(shifted) if isinstance(shifted, list) else shifted


def _with_pairs(correlations: dict[str, float], changed: dict[str, float]) -> dict[str, float]:
    """A pair is replaced whichever way round it is written."""
    replaced = {frozenset(split_pair(key)) for key in changed}
    return {key: x for key, x in correlations.items() if frozenset(split_pair(key)) not in replaced} | changed
