"""The cases of a sensitivity study, and the product and models that each is valued with."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.toml_text import parse_value
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.models.currency.names import own_name
from scenarium.models.liabilities.denomination import currencies_held
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.ingestion.overrides import as_overrides
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.held_models import in_run, models_abroad, rates_with_fixed_curves
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.study_overrides import of_config, of_product
from scenarium.tasks.valuation.world import World

_STRESS, _OWN_STRESS = "stress", "sensitivity"


@dataclass(frozen=True)
class Case:
    group: str
    value: str
    changes: Mapping[str, Any]


def varied(vary: Mapping[str, Sequence[Any]] | Sequence[str]) -> list[Case]:
    """Text is KEY=A,B: the values are TOML, or else words."""
    lists = dict(vary) if isinstance(vary, Mapping) else {}
    for text in () if isinstance(vary, Mapping) else vary:
        key, equals, listed = text.partition("=")
        if not (equals and key.strip() and listed.strip()):
            raise InputError.at("--vary", text, "This is not KEY=A,B.", "Write, say, product.lapse.rate=0.03,0.08.")
        values = parse_value(f"[{listed}]", "--vary", key)
        values = values if isinstance(values, list) else [word.strip() for word in listed.split(",")]
        lists[key.strip()] = [*lists.get(key.strip(), ()), *values]
    return [Case(key, str(value), {key: value}) for key, values in lists.items() for value in values]


def named_cases(inputs: ProductInputs) -> list[Case]:
    """Those of the product's own [sensitivities]."""
    return [Case(name, "", dict(_dotted(changes))) for name, changes in inputs.settings.sensitivities.items()]


def usual_cases(base: Calibration, assets: Sequence[str]) -> list[Case]:
    held, usual = in_run(base, assets), {}
    if not rates_with_fixed_curves(base):
        usual["stress.curve_shift"] = [-0.01, 0.01]
    usual |= {f"stress.exchange_rate_shock.{code}": [-0.1, 0.1] for code in currencies_held(base.economy, held)}
    for name in ("rates", *(name for name in held if name in base.economy.driven), *models_abroad(base, held)):
        fit, size = base.all_fits[name], 0.001 if own_name(name) == "rates" else 0.02
        if (fit.pricing and fit.solution.bounds) or "volatility" in fit.model.values():
            usual[f"stress.volatility_shift.{name}"] = [size]
    return varied(usual)


def _dotted(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of unquoted dotted keys. A quoted one replaces its whole value."""
    for key, value in changes.items():
        if isinstance(value, dict) and "." not in key:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


class Variants:
    """The product and its models under changed keys. Cases that share a calibration or a product make it once."""

    def __init__(
        self,
        overrides: Sequence[str],
        calibrate: Callable[[tuple[str, ...]], Calibration],
        read: Callable[[tuple[str, ...]], ProductInputs],
    ) -> None:
        self._overrides = overrides
        self._calibration = cache(calibrate)
        self._assumptions = cache(lambda changes: Assumptions(read(changes)))

    def under(self, changes: Mapping[str, Any]) -> tuple[Assumptions, World]:
        keys = {key: value for key, value in changes.items() if key != _STRESS}
        words = [*self._overrides, *as_overrides(keys)]
        world = self._world(of_config(words), changes.get(_STRESS))
        return self._assumptions(of_product(words)), world

    def _world(self, words: Sequence[str], stress: str | None) -> World:
        """Keys `stress.KEY` define a stress of the case's own, which takes the place of a named one."""
        base = self._calibration(tuple(word for word in words if not word.startswith(f"{_STRESS}.")))
        own = [f"stresses.{_OWN_STRESS}{word[len(_STRESS) :]}" for word in words if word.startswith(f"{_STRESS}.")]
        if own:
            base, stress = _with_stress(base, own), _OWN_STRESS
        return World(base, stressed_set(base, stress) if stress else None)


def _with_stress(base: Calibration, keys: list[str]) -> Calibration:
    inputs = base.market.inputs
    stresses = parse_config(
        inputs.config_file.content, inputs.config_file.source, inputs.date, [*inputs.overrides, *keys]
    ).stresses
    return replace(
        base, market=replace(base.market, estimated_config=base.config.model_copy(update={"stresses": stresses}))
    )
