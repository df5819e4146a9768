"""What calibration.json holds of exchange rates, besides their models. Rates and strikes are in their pairs' terms."""

from itertools import combinations

import numpy as np

from scenarium.data_contracts.currency_quotes import quoted_forwards, quoted_spot
from scenarium.data_contracts.runs.records import Record
from scenarium.models.currency.crosses import cross_volatility
from scenarium.models.currency.options import CurrencyOptions
from scenarium.models.numerics import Array, as_array
from scenarium.tasks.calibration.currencies import foreign_economies
from scenarium.tasks.calibration.result import Calibration

_SHOWN_YEARS = as_array([1, 2, 5, 10, 20, 30, 50])


def currency_record(code: str, calibration: Calibration) -> Record:
    settings, abroad = calibration.config.economies[code].exchange_rate, foreign_economies(calibration.economy)[code]

    def in_the_pair(rates: Array) -> Array:
        return 1 / rates if settings.is_inverted(code) else rates

    maturities, market = quoted_forwards(calibration.market, code) or (_SHOWN_YEARS, None)
    own = in_the_pair(abroad.forward(calibration.economy.rates.curve, maturities))
    forwards = {"maturity": maturities, "curves": own}
    if market is not None:
        forwards |= {"market": market, "gap_a_year": np.log(market / own) / maturities}
    pricing = calibration.fits[code].pricing
    options = pricing.quotes if pricing else None
    return {
        "pair": settings.pair,
        "spot": quoted_spot(calibration.market, code),
        "home_price": abroad.spot,
        "forwards": forwards,
        "strikes": in_the_pair(abroad.spot * options.moneyness) if isinstance(options, CurrencyOptions) else None,
    }


def cross_records(calibration: Calibration) -> list[Record]:
    return [
        {
            "pair": first.code + second.code,
            "spot": first.spot / second.spot,
            "maturity": _SHOWN_YEARS,
            "volatility": cross_volatility(first, second, _SHOWN_YEARS),
        }
        for first, second in combinations(foreign_economies(calibration.economy).values(), 2)
    ]
