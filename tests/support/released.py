"""The public interface as data, and a few scenario values of each model.

Run this file when a release adds to either. It keeps what is pinned already, and adds the rest.
"""

import dataclasses
import inspect
import json
import typing
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

import scenarium
from scenarium.cli.main import app
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.products import accounts, death_floor, pension, with_profits
from scenarium.models import curves
from scenarium.models.assets import ASSET_MODELS
from scenarium.models.inflation import INFLATION_MODELS
from scenarium.models.rates import RATES_MODELS
from support import rates
from support.data import DATE, EXAMPLE

PINS = Path(__file__).parents[1] / "released"


def _arguments(name, function):
    parameters = list(inspect.signature(getattr(function, "fn", function)).parameters.values())
    for place, each in enumerate(parameters):
        where = "keyword" if each.kind == each.KEYWORD_ONLY else f"at {place}"
        yield f"{name}({each.name})", f"{where}, " + ("required" if each.default is each.empty else repr(each.default))


def _fields(name, kind):
    if dataclasses.is_dataclass(kind):
        for field, inner in typing.get_type_hints(kind).items():
            yield f"{name}.{field}", ""
            yield from _fields(f"{name}.{field}", inner) if inner is not scenarium.Finding else ()
    for inner in typing.get_args(kind):
        yield from _fields(name, inner)


def _functions():
    for name in scenarium.__all__:
        yield f"scenarium.{name}", ""
        if inspect.isfunction(thing := getattr(scenarium, name)):
            yield from _arguments(name, thing)
            result = typing.get_type_hints(thing).get("return") if name not in ("calibrate", "curve") else None
            yield from _fields(f"{name}()", result)
    yield from _fields("Finding", scenarium.Finding)
    for name in ("monthly_run", "backfill"):
        yield from _arguments(f"production.{name}", getattr(import_module("scenarium.flows.production"), name))
    for kind in (curves.LogLinear, curves.Spline, curves.NelsonSiegel.fit, curves.SmithWilson.from_discounts):
        yield from _arguments(kind.__qualname__, kind)


def _flags(name, command):
    yield name, ""
    places = iter(range(9))
    for each in command.params:
        for flag in each.opts if each.opts[0].startswith("-") else [f"argument {next(places)}"]:
            yield f"{name} {flag}", "required" if each.required else str(each.default)
    for word, inner in getattr(command, "commands", {}).items():
        yield from _flags(f"{name} {word}", inner)


def _keys(name, kind):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            is_plain = isinstance(field.default, str | int | float | tuple | None)
            yield f"{name}.{key}", "required" if field.is_required() else repr(field.default) if is_plain else ""
            yield from _keys(f"{name}.{key}", field.annotation) if field.annotation is not kind else ()
    elif typing.get_origin(kind) is typing.Literal:
        yield from ((f"{name} = {choice}", "") for choice in typing.get_args(kind))
    else:
        for inner in typing.get_args(kind):
            yield from _keys(name, inner)


def _settings():
    # The keys of a table are the same wherever it is named, so the curve's stand for all.
    is_own = lambda key: key.count(".") < 3 or key.startswith("config.stresses")  # noqa: E731
    yield from ((key, value) for key, value in _keys("config", Config) if is_own(key))
    for module in (accounts, death_floor, pension, with_profits):
        for name, kind in vars(module).items():
            if name.endswith("Settings") and "kind" in kind.model_fields and kind.__module__ == module.__name__:
                yield from _keys(name.removesuffix("Settings"), kind)
    for section, registry in (("rates", RATES_MODELS), ("assets", ASSET_MODELS), ("inflation", INFLATION_MODELS)):
        for name, model in registry.items():
            yield from ((f"{section}: {name}.{each.name}", repr(each.default)) for each in model.parameters)
            yield from ((f"{section}: {name}.{key} = {c}", "") for key, cs in model.switches.items() for c in cs)


def interface():
    return dict([*_functions(), *_flags("$ scenarium", get_command(app)), *_settings()])


def _given(model, **parameters):
    return {"model": model, "parameters": parameters}


HESTON = {
    "initial_variance": 0.04,
    "mean_reversion": 1.0,
    "long_run_variance": 0.05,
    "vol_of_variance": 0.5,
    "correlation": -0.7,
}
REAL_WORLD = {"simulation.measure": "real_world", "real_world": {"excess_returns": {"equity": 0.03}}}
PLAIN = {
    "rates": _given("hull_white", mean_reversion=0.03, volatility=0.008),
    "assets.equity": _given("black_scholes", volatility=0.2),
    "simulation": {"scenarios": 8, "years": 3, "steps_per_year": 4, "maturities": [1, 10], "seed": 7},
}
AHLGRIM = {
    "mean_reversion": 1.0,
    "volatility": 0.01,
    "long_mean_reversion": 0.1,
    "long_run_mean": 0.01,
    "long_volatility": 0.01,
}
AHLGRIM |= {
    "inflation_mean_reversion": 0.4,
    "long_run_inflation": 0.02,
    "inflation_volatility": 0.02,
    "initial_inflation": 0.03,
}
AHLGRIM |= {"initial_rate": 0.0, "initial_long_rate": 0.01}
AHMAD_WILMOTT = REAL_WORLD | {
    "rates": _given(
        "ahmad_wilmott",
        volatility=0.047,
        elasticity=0.84,
        median_rate=0.02,
        log_variance=0.74,
        pricing_mean_reversion=0.03,
        pricing_volatility=0.008,
    )
}
SCALARS = {
    name: {k: v[0] if isinstance(v, tuple) else v for k, v in own.items()} for name, own in rates.TYPICAL.items()
}
CASES = {
    **{name: {"rates": _given(name, **values)} for name, values in SCALARS.items()},
    "ahmad_wilmott": AHMAD_WILMOTT,
    "ahlgrim": {
        "simulation.measure": "real_world", "inflation": {}, "correlations": {},
        "rates": _given("ahlgrim", **AHLGRIM),
        "assets.equity": _given(
            "regime_switching", calm_mean=0.08, calm_volatility=0.12, calm_exit_rate=0.3, stressed_mean=-0.2,
            stressed_volatility=0.3, stressed_exit_rate=2.0, dividend_mean_reversion=0.2, dividend_volatility=0.1,
        ) | {"dividend_yield": 0.03},
        "assets.property": _given(
            "mean_reverting", mean_reversion=1.0, long_run_mean=0.05, volatility=0.03, initial_return=0.02
        ),
    },
    "heston": {"assets.equity": _given("heston", **HESTON)},
    "bates": {"assets.equity": _given("bates", **HESTON, jump_intensity=0.5, mean_jump=-0.1, jump_volatility=0.1)},
    "dupire": {"assets.equity": {"model": "dupire", "options": "market/{date}/equity_options.csv"}},
    "funds": REAL_WORLD | {
        "assets.bonds": _given("bond_fund", maturity=5, coupon=0.02),
        "assets.mix": {"model": "constant_mix", "holdings": {"equity": 0.5, "bonds": 0.5}},
        "assets.cppi": _given("cppi", multiplier=3, guarantee=0.9, term=3) | {"holdings": {"equity": 1.0}},
        "assets.growth": {"model": "inverse_deflator"},
    },
    "mean-reverting inflation": {
        "inflation.model": "mean_reverting", "correlations": {},
        "inflation.parameters": {"mean_reversion": 0.3, "long_run_mean": 0.02, "volatility": 0.01}
        | {"pricing_mean_reversion": 0.05, "pricing_volatility": 0.007},
    } | AHMAD_WILMOTT,
    "antithetic": {"simulation.sampling": "antithetic"},
    "pseudo": {"simulation.sampling": "pseudo"},
    "moment matching": {"simulation.adjustment": "moment_matching"},
    "resampling": {"simulation.adjustment": "resampling"},
}  # fmt: skip


def scenarios(case):
    return scenarium.simulate(scenarium.calibrate(EXAMPLE, DATE, overrides=PLAIN | CASES[case]), workers=1)


def scenario_values(case):
    """The last scenario's, at the horizon."""
    last = scenarios(case).isel(scenario=-1, time=-1)
    return {name: last[name].values.ravel().tolist() for name in sorted(last.data_vars) if name != "initial_shock"}


def pinned(name):
    path = PINS / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


if __name__ == "__main__":
    names, values = interface() | pinned("interface"), pinned("scenarios")
    values |= {case: scenario_values(case) for case in CASES if case not in values}
    (PINS / "interface.json").write_text(json.dumps(names, indent=0, sort_keys=True) + "\n")
    lines = (f"{json.dumps(case)}: {json.dumps(found)}" for case, found in values.items())
    (PINS / "scenarios.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
