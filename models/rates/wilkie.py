"""Wilkie's yearly cascade: inflation drives share yields, dividends and the long yield, which drives the short rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.laws import Law, Series
from scenarium.models.numerics import Array, Indices, as_array, decay_integral
from scenarium.models.parameters import DERIVED, Parameter, Values, historical, vector
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, Holding, RatesModel, RatesPaths, RatesSetup, RatesSimulator
from scenarium.models.rates.wilkie_equations import (
    DRIVERS,
    LEAST_REAL_RATE,
    LONG_SMOOTHING,
    MOST_LAGS,
    Cascade,
    Equations,
)
from scenarium.models.rates.wilkie_laws import Laws, rate_loadings
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set.scenarios import Grid

SHARE, PERPETUAL_BOND = "share", "perpetual bond"
NOT_POSITIVE = "Wilkie's rates are positive. Use ahlgrim, whose rates may have either sign."
YEARLY = "Wilkie's model moves once a year.", "Set it to 1.", "simulation.steps_per_year"


@dataclass(frozen=True, eq=False)
class Wilkie(Equations, RatesModel):
    title = "Wilkie"
    method = (
        "Once a year, inflation follows an autoregression. The dividend yield and the growth of dividends follow "
        "inflation. The long yield is smoothed inflation plus a log-normal real rate, with a floor of 0.5 %, and the "
        "one-year rate is a log-normal multiple of it. The model has no curve of its own making: zero rates are drawn "
        "from the one-year rate toward the long yield, by a convention. It has no deflator."
    )
    parameters = (
        historical("long_run_inflation", -0.2, 0.5),
        historical("inflation_persistence", -1, 1),
        historical("inflation_volatility", 0, 0.5),
        historical("yield_level", 0.0001, 0.5),
        historical("yield_inflation_weight", -20, 20),
        historical("yield_persistence", -1, 1),
        historical("yield_volatility", 0, 1),
        historical("dividend_growth", -0.2, 0.2),
        historical("dividend_lag_weight", -20, 20),
        historical("dividend_smoothing", 0, 1),
        historical("dividend_yield_link", -5, 5),
        historical("dividend_carry", -1, 1),
        historical("dividend_volatility", 0, 1),
        historical("long_real_rate", 0.0001, 0.2),
        historical("long_smoothing", 0, 1, default=LONG_SMOOTHING),
        historical("long_yield_link", -5, 5),
        historical("long_volatility", 0, 1),
        replace(historical("long_persistence", -3, 3), may_be_list=True),
        historical("spread_mean", -3, 3, default=0.0),
        historical("spread_persistence", -1, 1, default=0.0),
        historical("spread_volatility", 0, 2, default=0.0),
        historical("curve_decay", 0.01, 10, default=0.5),
        historical("initial_inflation", -0.5, 1, default=DERIVED),
        historical("initial_yield", 0.0001, 1, default=DERIVED),
        Parameter("initial_long_rate", valid=(-1, 1), bounds=(0.001, 0.3), starts=(0.02, 0.08), default=DERIVED),
        Parameter("initial_rate", valid=(-1, 1), bounds=(0.0001, 0.3), starts=(0.02, 0.08), default=DERIVED),
        historical("initial_dividend_inflation", -0.5, 1, default=DERIVED),
        historical("initial_long_inflation", -0.5, 1, default=DERIVED),
        historical("initial_yield_shock", -5, 5, default=0.0),
        historical("initial_dividend_shock", -5, 5, default=0.0),
        historical("last_years_real_rate", 0.0001, 1, default=DERIVED),
        historical("earlier_real_rate", 0.0001, 1, default=DERIVED),
    )
    curve_parameters = ("initial_rate", "initial_long_rate")
    has_deflator = False
    has_inflation = True
    has_real_bonds = False

    curve_decay: float
    lowered_from: float | None = None  # the smoothed inflation that the initial long yield left no room for

    def __post_init__(self) -> None:
        for name in ("initial_long_rate", "initial_rate"):
            if (rate := getattr(self, name)) <= 0:
                raise ModelError(f"{name} is {rate:.2%}.", NOT_POSITIVE, f"parameters.{name}")
        super().__post_init__()
        lags, key = vector(self.long_persistence), "parameters.long_persistence"
        if len(lags) > MOST_LAGS:
            raise ModelError(f"There are {len(lags)} lags.", f"Give up to {MOST_LAGS}.", key)
        if np.abs(np.roots([1, *-as_array(lags)])).max() > 1 + 1e-9:
            raise ModelError("With these lags the long real rate explodes.", "Lower them.", key)

    @classmethod
    def build(cls, values: Values, setup: RatesSetup) -> Self:
        """What is not given of the start is neutral."""
        known: dict[str, Any] = {name: value for name, value in values.items() if not np.isnan(value).any()}
        mean, real = known["long_run_inflation"], known["long_real_rate"]
        for name in ("initial_inflation", "initial_dividend_inflation", "initial_long_inflation"):
            known.setdefault(name, mean)
        pull = np.exp(known["yield_inflation_weight"] * known["initial_inflation"])
        known.setdefault("initial_yield", float(known["yield_level"] * pull))
        known = {"last_years_real_rate": real, "earlier_real_rate": real} | known
        smoothed = known["initial_long_inflation"]
        long = known.setdefault("initial_long_rate", smoothed + real)
        known.setdefault("initial_rate", float(long * np.exp(-known["spread_mean"])))
        if long - smoothed < min(LEAST_REAL_RATE, real) - 1e-12:
            known |= {"initial_long_inflation": long - LEAST_REAL_RATE, "lowered_from": smoothed}
        return cls(**known)

    def cautions(self) -> list[str]:
        found = []
        if self.lowered_from is not None:
            found.append(
                f"Smoothed inflation of {self.lowered_from:.2%} leaves the initial long yield of "
                f"{self.initial_long_rate:.2%} too low a real rate, so it starts at {self.initial_long_inflation:.2%}."
            )
        if not (self.spread_mean or self.spread_volatility):
            found.append("There is no spread, so the one-year rate is the long yield, and every curve is flat.")
        return found

    def short_weight(self, maturity: Array) -> Array:
        """Minus a bond's log price is this times ln(1 + S), plus the rest of its maturity times ln(1 + C)."""
        return decay_integral(self.curve_decay, maturity) / decay_integral(self.curve_decay, as_array(1.0))

    @cached_property
    def curve(self) -> Curve:  # type: ignore[override]
        return _OwnCurve(self)

    @property
    def driver_correlation(self) -> Array:
        return np.eye(DRIVERS)

    def swaption_prices(self, quotes: Swaptions) -> Array:
        raise ModelError("Wilkie's model is estimated from histories.", "Remove the swaptions or caps.")

    def bond_volatility(self, times: Array, maturity: float) -> Array:
        left, first_year = maturity - times, Laws(self, 1)
        short = self.short_weight(left)
        on_short, on_long = (rate_loadings(first_year, weight)[0][1, 0] for weight in (1.0, 0.0))
        return np.outer(short, on_short) + np.outer(left - short, on_long)

    def zero_rate_response(self, shocks: Shocks, maturity: float) -> Response:
        dates = np.rint(shocks.dates).astype(np.intp)[:, None]
        weight = float(self.short_weight(as_array(maturity))) / maturity
        mean, size = rate_loadings(Laws(self, int(dates.max())), weight)
        lags = np.maximum(dates - 1 - shocks.times.astype(np.intp), 0)
        return Response(mean[dates, lags], size[dates, lags])

    def simulator(self, grid: Grid, requests: Sequence[Bonds]) -> RatesSimulator:
        if grid.steps_per_year != 1:
            raise ModelError(*YEARLY)
        return _Simulator(self, requests)

    def laws(self, times: Array) -> dict[Series, Law]:
        return {"log price index": Laws(self, round(times[-1])).log_price_index.law(times)}


@dataclass(frozen=True, eq=False)
class _OwnCurve(Curve):
    model: Wilkie

    def discount(self, maturity: ArrayLike) -> Array:
        model, maturity = self.model, as_array(maturity)
        short = model.short_weight(maturity)
        return np.exp(-short * np.log1p(model.initial_rate) - (maturity - short) * np.log1p(model.initial_long_rate))

    def forward(self, maturity: ArrayLike) -> Array:
        model, decay = self.model, self.model.curve_decay
        short = np.exp(-decay * as_array(maturity)) / decay_integral(decay, as_array(1.0))
        return np.asarray(short * np.log1p(model.initial_rate) + (1 - short) * np.log1p(model.initial_long_rate))

    def describe(self) -> dict[str, Any]:
        return {"method": "wilkie"}


class _Simulator(RatesSimulator):
    private_count = 0

    def __init__(self, model: Wilkie, requests: Sequence[Bonds]) -> None:
        self.model, self.requests = model, requests

    def run(self, drivers: Array, private: Array) -> "_Paths":
        return _Paths(self, self.model.cascade(drivers))


@dataclass(frozen=True, eq=False)
class _Paths(RatesPaths):
    simulator: _Simulator
    series: Cascade

    @cached_property
    def _rates(self) -> Array:
        """Continuous: the one-year rate, and the long yield."""
        return np.log1p([self.series.short_rate, self.series.long_rate])

    def log_cash(self, steps: Indices) -> Array:
        return _summed(self._rates[0, :-1])[steps]

    def short_rate(self, steps: Indices) -> Array:
        return self._rates[0, steps]

    def bond_prices(self, request: int) -> Array:
        bonds = self.simulator.requests[request]
        short, shift = self.simulator.model.short_weight(bonds.maturities), np.zeros_like(bonds.maturities)
        loadings = np.array([short, bonds.maturities - short])
        return affine_bond_prices(np.tile(shift, (len(bonds.steps), 1)), loadings, self._rates[:, bonds.steps])

    def inflation(self, request: int) -> dict[str, Array]:
        return {"cpi": np.exp(_summed(self.series.inflation[1:]))[self.simulator.requests[request].steps].T}

    def holding(self, name: str) -> Holding:
        """A price is its payment over its yield. The bond's payment never grows."""
        series = self.series
        yields, growth = (series.share_yield, series.dividend_growth) if name == SHARE else (series.long_rate, 0.0)
        return Holding(np.exp(growth) * yields[:-1] * (1 + 1 / yields[1:]), np.log1p(yields))


def _summed(yearly: Array) -> Array:
    return np.concatenate([np.zeros_like(yearly[:1]), np.cumsum(yearly, axis=0)])
