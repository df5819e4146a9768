"""The models, at home and abroad, that a study of a product moves. Names are the run's, such as `USD.equity`."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from scenarium.models.currency.names import economy_of, foreign_name, own_name
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.liabilities.denomination import Denomination, currencies_held, looked_through, name_in
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.result import Calibration


def in_run(base: Calibration, holdings: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(Denomination(base.config.currency).in_run, holdings)))


def models_abroad(base: Calibration, holdings: list[str]) -> list[str]:
    """The rates and the exchange rate of each currency held, and the foreign assets held that have a driver."""
    held, codes = looked_through(base.economy, holdings), currencies_held(base.economy, holdings)
    assets = [name for name in held if economy_of(name) and own_name(name) in base.owner(name).economy.driven]
    return [*(foreign_name(code, RATES) for code in codes), *codes, *assets]


def rates_with_fixed_curves(base: Calibration) -> list[str]:
    """Those that cannot follow a shocked curve."""
    return [
        name_in(code, RATES)
        for code, each in ((None, base), *base.abroad.items())
        if each.economy.rates.curve_parameters
        and not (each.economy.rates.shock_parameters or each.fits[RATES].solution.bounds)
    ]


def with_each_abroad(whole: Economy, change: Callable[[ForeignEconomy], ForeignEconomy]) -> Economy:
    risks = (change(risk) if isinstance(risk, ForeignEconomy) else risk for risk in whole.other_risks)
    return replace(whole, other_risks=tuple(risks))
