"""Rules that span several sections of the configuration."""

import numpy as np

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.checks import ADJUSTABLE
from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.config.driver_names import FACTOR, split_pair
from scenarium.data_contracts.config.foreign_keys import in_the_whole
from scenarium.data_contracts.config.foreign_rules import (
    check_foreign_pair,
    cross_correlations_hold,
    economies_fit,
    refuse_near_miss,
)
from scenarium.data_contracts.config.inflation_rules import indexed_funds_are_priced, own_inflation_stands_alone
from scenarium.data_contracts.config.sections import Sections
from scenarium.data_contracts.config.stresses import ASSET_CLASSES
from scenarium.data_contracts.config.wilkie_rules import wilkie_fits, wilkie_shares
from scenarium.models.currency.names import at_home, economy_of, foreign_name, own_name
from scenarium.models.errors import ModelError
from scenarium.models.inflation.jarrow_yildirim import DRIVERS
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES, Correlations
from scenarium.models.simulation.economy import holding_order


def check_consistency(config: Sections) -> None:
    for rule in (
        economies_fit,
        wilkie_fits,
        _checks_exist,
        _holdings_exist,
        _credit_fits,
        _correlations_hold,
        _deflator_agrees,
        own_inflation_stands_alone,
        indexed_funds_are_priced,
        _premia_fit,
        _histories_exist,
        _stresses_fit,
    ):
        rule(config)
    for code in config.economies:
        try:
            check_consistency(alone := config.abroad(code))
            estimating = {"estimation": config.economies[code].estimation, "histories": config.histories}
            _histories_exist(alone.model_copy(update=estimating))
        except ModelError as error:
            raise ModelError(*in_the_whole(code, error.cause, error.remedy, error.key)) from None
    cross_correlations_hold(config)


def _checks_exist(config: Sections) -> None:
    for name, check in config.checks.items():
        thresholds = ADJUSTABLE[one_of(name, ADJUSTABLE, "adjustable check", f"checks.{name}")]
        for key in check.model_fields_set - {"severity", "waive", "tables", *thresholds}:
            raise ModelError("This check has no such threshold.", "Remove the key.", f"checks.{name}.{key}")
        for table in check.tables or ():
            one_of(table, config.tables, "table", f"checks.{name}.tables")


def _holdings_exist(config: Sections) -> None:
    known = [*config.all_assets, "cash", *(foreign_name(code, "cash") for code in config.economies)]
    for name, asset in config.assets.items():
        for holding in asset.holdings:
            one_of(holding, known, "asset", f"assets.{name}.holdings")
    holding_order({name: asset.holdings for name, asset in config.assets.items()})


def _credit_fits(config: Sections) -> None:
    for name, asset in config.assets.items():
        if asset.credit is None:
            continue
        _require_credit(config, asset.credit, f"assets.{name}.credit")
        if config.credit[asset.credit].transitions and not asset.rating:
            raise ModelError("This key is missing.", "Name the rating that the fund buys.", f"assets.{name}.rating")
    migrating = {credit_model_name(name) for name, credit in config.credit.items() if credit.transitions}
    for key, value in config.correlations.items():
        names = split_pair(key)
        if value and migrating & set(names) and any(name == RATES or FACTOR.fullmatch(name) for name in names):
            cause = "A migration model cannot be correlated with rates: its bonds would not be martingales."
            raise ModelError(cause, "Remove the pair, or use cirpp for one rating.", f'correlations."{key}"')


def _require_credit(config: Sections, name: str | None, key: str) -> None:
    if not config.credit:
        raise ModelError("There is no credit model.", "Add a section [credit.NAME], or remove this.", key)
    if name is not None:
        one_of(name, config.credit, "credit model", key)


def _require_some_credit(config: Sections, name: str | None, key: str) -> None:
    """At home or abroad."""
    if name and (code := economy_of(name)):
        _require_credit(config.abroad(one_of(code, config.economies, "economy", key)), own_name(name), key)
    elif name or not any(economy.credit for economy in config.economies.values()):
        _require_credit(config, name, key)


def _correlations_hold(config: Sections) -> None:
    seen: set[frozenset[str]] = set()
    for key in config.correlations:
        if any(economy_of(name) or name in config.economies for name in split_pair(key)):
            check_foreign_pair(config, key, seen)
        else:
            _check_pair(config, key, seen)
    # A factor's correlations can only be judged once the rates model is calibrated.
    if not config.names_factors:
        try:
            Correlations.assemble(config.pairs, np.eye(1), np.ones(1), config.drivers)
        except ModelError as error:
            raise ModelError(error.cause, error.remedy, "correlations") from None


def _deflator_agrees(config: Sections) -> None:
    others = {f"assets.{name}": asset for name, asset in config.assets.items()} | {"inflation": config.inflation}
    if config.rates is None or config.rates.has_deflator:
        for key in (key for key, section in others.items() if section and not section.has_deflator):
            raise ModelError(
                "This model has no deflator.", "Use it with ahmad_wilmott or ahlgrim rates.", f"{key}.model"
            )
        return
    lacks = f"{config.rates.model} has no deflator."
    if config.simulation.measure != "real_world":
        raise ModelError(lacks, 'Set it to "real_world".', "simulation.measure")
    if config.simulation.adjustment != "none":
        raise ModelError(f"{lacks} There is no martingale to adjust.", "Remove the key.", "simulation.adjustment")
    for name in (name for name, asset in config.assets.items() if asset.model == "inverse_deflator"):
        raise ModelError(lacks, "Remove the asset.", f"assets.{name}")
    if RATES_MODELS[config.rates.model].has_inflation and config.inflation and config.inflation.model:
        raise ModelError(f"{config.rates.model} has its own inflation.", "Remove the section.", "inflation")
    if config.real_world and config.real_world.market_prices_of_risk:
        raise ModelError(
            f"{lacks} Its drifts are the real world's.", "Remove the key.", "real_world.market_prices_of_risk"
        )
    for name in config.real_world.excess_returns if config.real_world else ():
        if name in config.assets and not config.assets[name].has_deflator:
            raise ModelError(
                "This model has its own mean return.", "Remove the key.", f"real_world.excess_returns.{name}"
            )


def _premia_fit(config: Sections) -> None:
    own_drifts = all(s.is_fund or not s.has_deflator for s in config.assets.values()) and config.real_world is None
    family = RATES_MODELS[config.rates.model] if config.rates else None
    own_drifts &= family is not None and (family.has_prices_of_risk or not family.has_deflator)
    if config.simulation.measure != "real_world" or own_drifts:
        return
    if config.real_world is None:
        raise ModelError("This section is missing.", "Add the risk premia, such as excess_returns.", "real_world")
    for name in at_home(config.real_world.excess_returns, config.economies):
        one_of(
            name,
            [name for name in config.drivers if name in config.assets],
            "asset with a driver" if name in config.assets else "asset",
            "real_world.excess_returns",
        )
    model, key = config.rates.model if config.rates else "", "real_world.market_prices_of_risk"
    for name in at_home(config.real_world.market_prices_of_risk, ()):
        plain = RATES if FACTOR.fullmatch(name) else name
        priced = [RATES, *(name for name in config.drivers if name not in config.assets)]
        one_of(
            plain, priced, "rates, inflation or credit driver" if config.credit else "rates or inflation driver", key
        )
        if plain == RATES and model.startswith("cir"):
            raise ModelError("A CIR model has no constant price of risk.", "Use cirpp with excess_over_forward.", key)
    if config.real_world.excess_over_forward is not None and model != "cirpp":
        raise ModelError("This key is for cirpp.", "Use market_prices_of_risk.", "real_world.excess_over_forward")


def _histories_exist(config: Sections) -> None:
    if config.estimation:
        for key, name in config.estimation.histories.items():
            one_of(name, config.histories, "history", f"estimation.{key}")
        for code in config.estimation.exchange_rates:
            one_of(code, config.economies, "economy", "estimation.exchange_rates")
        for name in config.estimation.assets:
            driven = [driver for driver in config.drivers if driver in config.assets]
            one_of(name, driven + wilkie_shares(config), "asset", "estimation.assets")
        for name in config.estimation.dividend_yields:
            regimes = [name for name, asset in config.assets.items() if asset.model == "regime_switching"]
            one_of(
                name, regimes + wilkie_shares(config), "regime-switching or Wilkie asset", "estimation.dividend_yields"
            )
        for name in config.estimation.spreads:
            _require_credit(config, name, "estimation.spreads")
        for name in config.estimation.excess_weights:
            one_of(name, config.estimation.assets, "asset with a history", "estimation.excess_weights")


def _stresses_fit(config: Sections) -> None:
    if config.stresses is None:
        return
    listed = {key: getattr(config.stresses, key) or () for key in ASSET_CLASSES}
    for key, names in listed.items():
        for name in names:
            one_of(name, config.all_assets, "asset", f"stresses.{key}")
            if sum(name in others for others in listed.values()) > 1:
                raise ModelError(f"{name} is in two classes.", "Keep it in one.", f"stresses.{key}")
    for name, stress in config.stresses.own.items():
        if stress.spreads or stress.spread_shift is not None:
            key = f"stresses.{name}.{'spreads' if stress.spread_shift is None else 'spread_shift'}"
            for shifted in stress.spread_shift if isinstance(stress.spread_shift, dict) else [None]:
                _require_some_credit(config, shifted, key)
        for asset in stress.initial_shock:
            one_of(asset, config.all_assets, "asset", f"stresses.{name}.initial_shock")
        for key in ("volatility_shift", "parameters"):
            for model in getattr(stress, key):
                one_of(model, config.all_model_sections, "model", f"stresses.{name}.{key}")


def _check_pair(config: Sections, key: str, seen: set[frozenset[str]]) -> None:
    place, names = f'correlations."{key}"', split_pair(key)
    if len(set(names)) != 2 or len(names) != 2:
        raise ModelError("This is not a pair.", 'Name two drivers, as in "rates/equity".', place)
    for name in names:
        if not FACTOR.fullmatch(name):
            if name not in config.drivers:
                refuse_near_miss(config, name, place)
            one_of(name, [RATES, *config.drivers], "driver", place)
    if not set(names) & set(config.drivers) or set(names) == set(DRIVERS):
        raise ModelError("This correlation lies inside one model.", "Set it as a parameter.", place)
    plain = frozenset(RATES if FACTOR.fullmatch(name) else name for name in names)
    plain_seen = [pair for pair in seen if {RATES if FACTOR.fullmatch(n) else n for n in pair} == plain]
    if frozenset(names) in seen or plain in seen or (RATES in names and plain_seen):
        remedy = "Name each pair once, and for one asset either rates or its factors, not both."
        raise ModelError("This correlation is given twice.", remedy, place)
    seen.add(frozenset(names))
