"""A stressed set's calibration, from the base one."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from scenarium.data_contracts.config.driver_names import split_pair
from scenarium.data_contracts.config.loading import changed_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT, StressConfig
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.parameters import Value
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.rates.model import RatesQuotes
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.cautions import correction_findings
from scenarium.tasks.calibration.market_quotes import InflationQuotes, MarketQuotes
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.definitions import Stress, define
from scenarium.tasks.stressing.shocked_curves import stressed_curve

_Quotes = TypeVar("_Quotes", bound=RatesQuotes | EquityOptions | InflationOptions)


@dataclass(frozen=True, eq=False)
class StressedSet:
    stress: Stress
    calibration: Calibration  # the base one itself, where no model moves
    initial_shock: dict[str, float]
    findings: tuple[Finding, ...] = ()
    market_curve: Curve | None = None  # that bonds are worth their price on, where the set's own curve is another

    @property
    def is_certain(self) -> bool:
        return self.stress.name == CERTAINTY_EQUIVALENT

    @property
    def description(self) -> str:
        return (
            "One scenario, in which every asset earns today's forward rates." if self.is_certain else str(self.stress)
        )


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

    def inflation(self, curve: Curve, real: Curve) -> InflationQuotes | None:
        assert self.base.economy.inflation
        quotes = super().inflation(self.base.economy.rates.curve, self.base.economy.inflation.curve)
        if isinstance(quotes, InflationOptions):
            return self._shifted("inflation", quotes, curve=curve, real_curve=real)
        return None if quotes is None else replace(quotes, curve=curve)


def stressed_sets(base: Calibration) -> list[StressedSet]:
    return [stressed_set(base, name) for name in (base.config.stresses.names if base.config.stresses else ())]


def stressed_set(base: Calibration, name: str) -> StressedSet:
    inputs = base.market.inputs
    with blaming(inputs.config_file.source, "stresses"):
        stress = define(name, base.config, inputs.date)
    return under(base, stress)


def under(base: Calibration, stress: Stress) -> StressedSet:
    file, settings, findings = base.market.inputs.config_file.source, base.config.stresses, []
    try:
        with blaming(file, ""):
            calibration = _calibrated(base, stress) if stress.changes.moves_models else base
            market = _market_curve(base, stress)
    except InputError as error:
        raise InputError(
            replace(f, cause=f"Under the stress {stress.name}: {f.cause}") for f in error.findings
        ) from None
    if stress.name == "equity_down" and (settings is None or settings.symmetric_adjustment is None):
        cause, remedy = "The equity shock takes a symmetric adjustment of 0.", "Give EIOPA's for the date."
        findings.append(Finding(file, "stresses.symmetric_adjustment", cause, remedy, "warning"))
    if stress.name.endswith("no_va") and not base.config.curve.volatility_adjustment:
        cause = f"The curve has no volatility adjustment for {stress.name} to remove."
        findings.append(Finding(file, "stresses.standard", cause, "", "note"))
    if calibration is not base:
        corrections = correction_findings(file, calibration.fits["rates"])
        findings += [replace(f, cause=f"Under the stress {stress.name}: {f.cause}") for f in corrections]
    shocks = _initial_shocks(base, market or calibration.economy.rates.curve, stress.changes)
    return StressedSet(stress, calibration, shocks, tuple(findings), market)


def _market_curve(base: Calibration, stress: Stress) -> Curve | None:
    """The adjustment is a rule for discounting liabilities, so prices follow the stress without its change to that."""
    adjustment = stress.changes.volatility_adjustment
    if adjustment is None or adjustment == base.config.curve.volatility_adjustment:
        return None
    rest = replace(stress, changes=stress.changes.model_copy(update={"volatility_adjustment": None}))
    if not base.economy.rates.curve_parameters:
        return stressed_curve(base.market, base.valuation_curve, rest).curve
    return (_calibrated(base, rest) if rest.changes.moves_models else base).economy.rates.curve


def _calibrated(base: Calibration, stress: Stress) -> Calibration:
    curve, changes = stressed_curve(base.market, base.valuation_curve, stress), stress.changes
    held = [name for name in base.fits if stress.hold == "parameters" and name not in changes.volatility_shift]
    own = base.economy.rates.curve_parameters if changes.curve or changes.curve_shift else ()
    if own and not set(own) & set(base.fits["rates"].solution.bounds):
        cause = "The rates model has a curve of its own, and no parameter left free to follow the shocked one."
        raise ModelError(cause, "Stress its parameters instead, or use hull_white.", "rates")
    market = replace(base.market, estimated_config=_stressed_config(base, changes, held))
    moved = calibrate_market(market, curve, _MovedQuotes(base, stress), base)
    fits = {
        name: replace(fit, pricing=replace(fit.pricing, fitted=False))
        if fit.pricing and (name in held or (name in changes.parameters and not fit.solution.bounds))
        else fit
        for name, fit in moved.fits.items()
    }
    return replace(moved, fits=fits)


def _stressed_config(base: Calibration, changes: StressConfig, held: list[str]) -> Config:
    config, edits = base.config, dict[tuple[str, ...], Any]()
    for name, fit in base.fits.items():
        path, section = config.model_sections[name]
        follows_curve = base.economy.rates.curve_parameters if name == "rates" and changes.moves_curve else ()
        values: dict[str, Value] = dict(section.parameters)
        if name in held:
            values |= {key: x for key, x in fit.model.values().items() if key in fit.solution.bounds}
            values = {key: x for key, x in values.items() if key not in follows_curve or key in section.parameters}
        if name in changes.volatility_shift and not (fit.pricing and (fit.solution.bounds or not values)):
            if "volatility" not in values:
                cause = f"{name} is not fitted to quotes, and has no parameter named volatility."
                raise ModelError(cause, "Stress its parameters instead.", "volatility_shift")
            shifted = (np.array(values["volatility"]) + changes.volatility_shift[name]).tolist()
            values["volatility"] = tuple(shifted) if isinstance(shifted, list) else shifted
        edits[*path, "parameters"] = values | changes.parameters.get(name, {})
    replaced = {frozenset(split_pair(key)) for key in changes.correlations}
    kept = {key: x for key, x in config.correlations.items() if frozenset(split_pair(key)) not in replaced}
    edits["correlations",] = kept | changes.correlations
    return changed_config(config, edits, base.market.inputs.config_file.source)


def _initial_shocks(base: Calibration, after: Curve, changes: StressConfig) -> dict[str, float]:
    """A fund moves with what it holds, bonds included."""
    shocks, before = dict(changes.initial_shock), base.economy.rates.curve
    for name, fund in base.economy.funds.items():
        holdings = sum(share * shocks.get(held, 0.0) for held, share in fund.holdings.items())
        shocks.setdefault(name, fund.instant_change(holdings, before, after))
    return {name: float(shocks[name]) for name in base.economy.assets if shocks.get(name)}
