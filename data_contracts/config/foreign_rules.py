"""Rules between the economies of a configuration. Each is also held, alone, to the rules of the home one."""

import re

import numpy as np

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.driver_names import FACTOR, split_pair
from scenarium.data_contracts.config.sections import Sections
from scenarium.data_contracts.config.stresses import CURRENCY_MOVES, CURRENCY_STRESS
from scenarium.models.currency.correlations import joined, repaired_across
from scenarium.models.currency.exchange_rates import EXCHANGE_RATE_MODELS
from scenarium.models.currency.names import economy_of, foreign_name, own_name, section_of
from scenarium.models.errors import ModelError
from scenarium.models.simulation.correlation import RATES, Correlations, Pairs


def economies_fit(config: Sections) -> None:
    for code in config.economies:
        _code_is_free(config, code)
        _has_deflators(config, code)
        _exchange_rate_fits(config, code)
    _premia_are_known(config)
    _estimates_are_in_place(config)
    _stresses_are_known(config)


def _code_is_free(config: Sections, code: str) -> None:
    if code == config.currency:
        raise ModelError(f"{code} is the home currency.", "Give its sections at the top level.", section_of(code))
    if code in config.assets:
        raise ModelError(f"{code} names an exchange rate.", "Rename the asset.", f"assets.{code}")


def _has_deflators(config: Sections, code: str) -> None:
    for key, rates in ((RATES, config.rates), (f"{section_of(code)}.{RATES}", config.economies[code].rates)):
        if rates and not rates.has_deflator:
            cause = f"{rates.model} has no deflator, so no exchange rate can be built on it."
            raise ModelError(cause, "Use a model that prices, such as hull_white.", f"{key}.model")


def _exchange_rate_fits(config: Sections, code: str) -> None:
    settings, pairs = config.economies[code].exchange_rate, (config.currency + code, code + config.currency)
    if settings.pair not in pairs:
        remedy = f"Write {' or '.join(pairs)}, whichever way the quotes are. A cross follows from two such pairs."
        cause = f"{settings.pair} is not a pair of {config.currency} and {code}."
        raise ModelError(cause, remedy, f"{section_of(code)}.exchange_rate.pair")
    if config.simulation.steps_per_year < (fewest := EXCHANGE_RATE_MODELS[settings.model].fewest_steps_per_year):
        cause = f"The {settings.model} model of {settings.pair} is biased on long steps."
        raise ModelError(cause, f"Take at least {fewest} a year.", "simulation.steps_per_year")


def _premia_are_known(config: Sections) -> None:
    for key in ("excess_returns", "market_prices_of_risk") if config.real_world else ():
        for name in getattr(config.real_world, key):
            if code := economy_of(name):
                _require_economy(config, code, f"real_world.{key}")
            if code and key != "excess_returns" and plain(name) == foreign_name(code, RATES):
                _takes_constant_price(config.economies[code].rates.model, f'real_world.{key}."{name}"')


def _estimates_are_in_place(config: Sections) -> None:
    for key, history in config.estimation.histories.items() if config.estimation else ():
        kind, _, name = key.partition(".")
        if (code := economy_of(name)) in config.economies:
            remedy = f'Write {kind} = {{ {own_name(name)} = "{history}" }} under [{section_of(code)}.estimation].'
            raise ModelError(f"{name} is estimated in its own economy.", remedy, f"estimation.{kind}")
    for code, settings in ((code, each.estimation) for code, each in config.economies.items() if each.estimation):
        key = f"{section_of(code)}.estimation"
        if settings.exchange_rates:
            remedy = "Move the key to the top-level [estimation]."
            raise ModelError("An exchange rate is estimated at home.", remedy, f"{key}.exchange_rates")
        if settings.excess_weights:
            raise ModelError("CIR++'s premium is not offered abroad.", "Remove the key.", f"{key}.excess_weights")


def _takes_constant_price(model: str, key: str) -> None:
    if model.startswith("cir"):
        cause = "A CIR model's price of risk depends on its state, which is not offered abroad."
        raise ModelError(cause, "Remove the key, or use a Gaussian or market model.", key)


def _require_economy(config: Sections, code: str, key: str) -> None:
    if not config.economies:
        raise ModelError("There is no foreign economy.", "Add one, as [economies.USD], or remove this.", key)
    one_of(code, config.economies, "foreign economy", key)


def _stresses_are_known(config: Sections) -> None:
    if (settings := config.stresses) is None:
        return
    for name in settings.standard:
        if (found := CURRENCY_STRESS.fullmatch(name)) or (name in CURRENCY_MOVES and not config.economies):
            _require_economy(config, found[2] if found else "", "stresses.standard")
    for code in settings.currency_shocks:
        _require_economy(config, code, "stresses.currency_shocks")
    taken = {name.lower() for name in settings.standard_sets(list(config.economies))}
    for name, stress in settings.own.items():
        if name.lower() in taken:
            raise ModelError(f"{name!r} names a standard stress.", "Rename it.", f"stresses.{name}")
        for code in (code for code in stress.initial_shock if code in config.economies):
            remedy = "Give it under exchange_rate_shock."
            raise ModelError(f"{code} is a currency, not an asset.", remedy, f"stresses.{name}.initial_shock")
        for code in stress.exchange_rate_shock:
            _require_economy(config, code, f"stresses.{name}.exchange_rate_shock")
        for code in stress.currencies or ():
            one_of(code, [config.currency, *config.economies], "economy", f"stresses.{name}.currencies")


def plain(driver: str) -> str:
    """With a factor of a rates model, at home or abroad, as that model."""
    return re.sub(r"\.\d+$", "", driver) if FACTOR.fullmatch(own_name(driver)) else driver


def refuse_near_miss(config: Sections, name: str, place: str) -> None:
    """A driver named by its pair, or by the home currency."""
    if economy_of(name) == config.currency:
        raise ModelError(f"{config.currency} is the home currency.", f"Write {own_name(name)}.", place)
    for code in (code for code in config.economies if name in (config.currency + code, code + config.currency)):
        turn = f" It is 1 over {name}, so change the correlation's sign." * name.endswith(code)
        raise ModelError(f"There is no driver named {name!r}.", f"Write {code}, its home price.{turn}", place)


def check_foreign_pair(config: Sections, key: str, seen: set[frozenset[str]]) -> None:
    place, names = f'correlations."{key}"', split_pair(key)
    if len(set(names)) != 2 or len(names) != 2:
        raise ModelError("This is not a pair.", 'Name two drivers, as in "rates/USD.rates".', place)
    for name in names:
        refuse_near_miss(config, name, place)
        one_of(plain(name), [RATES, *config.drivers, *config.foreign_drivers], "driver", place)
    for earlier in seen:
        same_models = set(map(plain, earlier)) == set(map(plain, names))
        if same_models and all({name, plain(name)} & earlier or name == plain(name) for name in names):
            remedy = "Name each pair once, and for one partner either rates or its factors, not both."
            raise ModelError("This correlation is given twice.", remedy, place)
    seen.add(frozenset(names))


def require_rates_pairs(config: Sections) -> None:
    named = {frozenset(map(plain, pair)) for pair in config.cross_pairs}
    for code in config.economies:
        if {RATES, foreign_name(code, RATES)} not in named:
            cause = (
                f"The correlation of the two economies' rates is missing. It moves long options on {code} by points."
            )
            remedy = f'Add "rates/{code}.rates": between the euro and the dollar it has been near 0.75.'
            raise ModelError(cause, remedy, "correlations")


def cross_pairs(config: Sections) -> Pairs:
    """Repaired, if that is asked for, without a change to any pair inside an economy."""
    return repaired_across(*_plain_blocks(config), config.cross_pairs) if _may_repair(config) else config.cross_pairs


def _may_repair(config: Sections) -> bool:
    return config.repair_correlations and not _names_factors(config)


def _names_factors(config: Sections) -> bool:
    return any(name != plain(name) for key in config.correlations for name in split_pair(key))


def _plain_blocks(config: Sections) -> tuple[Correlations, dict[str, Correlations]]:
    """As if each rates model had one factor."""

    def block(economy: Sections) -> Correlations:
        return Correlations.assemble(economy.pairs, np.eye(1), np.ones(1), economy.drivers)

    return block(config), {code: block(config.abroad(code)) for code in config.economies}


def cross_correlations_hold(config: Sections, estimated: bool = False) -> None:
    """Factors can only be judged once the rates models are calibrated, and estimates once they are made."""
    if not config.economies or (config.estimates and not estimated):
        return
    require_rates_pairs(config)
    if not _names_factors(config):
        try:
            joined(*_plain_blocks(config), cross_pairs(config))
        except ModelError as error:
            raise ModelError(error.cause, error.remedy, "correlations") from None
