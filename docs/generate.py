"""Write the pages of keys from the code: `make docs`. A test fails when one is out of date."""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path
from typing import Literal, get_args, get_origin

from scenarium.data_contracts.config.checks import CheckConfig, SourcesConfig
from scenarium.data_contracts.config.credit import CreditConfig, LiquidityConfig
from scenarium.data_contracts.config.curve import CurveConfig, UndertakingAdjustment
from scenarium.data_contracts.config.estimation import EstimationConfig
from scenarium.data_contracts.config.exchange_rate import ExchangeRateConfig
from scenarium.data_contracts.config.inflation import InflationConfig
from scenarium.data_contracts.config.models import AssetConfig, ModelConfig, RatesConfig
from scenarium.data_contracts.config.real_world import RealWorldConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.config.simulation import SimulationConfig, ValidationConfig
from scenarium.data_contracts.config.stresses import StressConfig, StressesConfig
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.products import accounts, death_floor, holdings, pension, with_profits
from scenarium.data_contracts.products import settings as products
from scenarium.models.parameters import DERIVED

INTRODUCTION = """# Configuration

The configuration is one TOML file, which names the market data and chooses the models. This page lists every key;
[the guide](../how-to/guide.md) starts from a whole example. An unknown key is an error.

`--set KEY=VALUE` overrides one key; the value is TOML, or else text.
A rate may be written `"3.45 %"` or `"10 bp"`, and a term `"6M"`.

Any key can be dated: with `ufr = { 2022-01-01 = 0.0345, 2024-01-01 = 0.033 }` each value holds from its date
until the next.

A secret goes in an environment variable and is written `${NAME}`: it is never kept, and is no part of a run's id.
A password or token written into a URL is refused, in a comment too.

The keys under [Any table](#any-table) apply wherever a file is named, and those under [Any model](#any-model) in each
section that has a `model`. In the tables of models, a parameter with a range is [calibrated](../methods/calibration.md)
within it. One that is "held" keeps that value, unless you give it another or give it `bounds`. One with no range is
given by you, or estimated from histories.

`make docs` writes this page from the code.
"""
# Title, class, and the class whose keys are listed elsewhere.
SECTIONS = [
    ("Top level", Config, None),
    ("Any table", TableSource, None),
    ("[curve]", CurveConfig, TableSource),
    ("[curve.volatility_adjustment], from 2027", UndertakingAdjustment, None),
    ("Any model", ModelConfig, None),
    ("[rates]", RatesConfig, ModelConfig),
    ("[assets.NAME]", AssetConfig, ModelConfig),
    ("[inflation]", InflationConfig, ModelConfig),
    ("[credit.NAME]", CreditConfig, ModelConfig),
    ("[credit.NAME.liquidity]", LiquidityConfig, None),
    ("[economies.CODE.exchange_rate]", ExchangeRateConfig, ModelConfig),
    ("[real_world]", RealWorldConfig, None),
    ("[estimation]", EstimationConfig, None),
    ("[stresses]", StressesConfig, None),
    ("[stresses.NAME]", StressConfig, None),
    ("[checks.NAME]", CheckConfig, None),
    ("[schedule]", ScheduleConfig, None),
    ("[sources]", SourcesConfig, None),
    ("[simulation]", SimulationConfig, None),
    ("[validation]", ValidationConfig, None),
]


PRODUCT_INTRODUCTION = """# Product keys

A product is one TOML file, read like [the configuration](configuration.md). [Valuation](../methods/valuation.md)
explains the products. A key such as `mortality`, `lapse` or `policies` that names a file also takes the keys of
[any table](configuration.md#any-table).

`make docs` writes this page from the code.
"""
PRODUCT_SECTIONS = [
    ("Any product", products.ProductSettings, None),
    ("mortality", products.MortalitySettings, TableSource),
    ("lapse, top_up", products.RatesByDuration, TableSource),
    ("unit_linked", accounts.UnitLinkedSettings, products.ProductSettings),
    ("lapse.dynamic, of an account", accounts.MoneynessLapse, None),
    ("grouping, of accounts", accounts.AccountGrouping, None),
    ("variable_annuity: those of unit_linked, and", accounts.VariableAnnuitySettings, accounts.UnitLinkedSettings),
    ("ratchet", accounts.Ratchet, None),
    ("withdrawal", accounts.Withdrawal, None),
    ("exercise", accounts.Exercise, None),
    ("death_floor", death_floor.DeathFloorSettings, products.ProductSettings),
    ("roll_forward", death_floor.RollForward, None),
    ("grouping", death_floor.Grouping, None),
    ("indexed_pension", pension.PensionSettings, products.ProductSettings),
    ("with_profits", with_profits.WithProfitsSettings, products.ProductSettings),
    ("holdings", holdings.HoldingsSource, TableSource),
    ("impairment", holdings.ImpairmentSettings, None),
    ("target", with_profits.Target, None),
    ("lapse.dynamic, of with_profits", with_profits.RateGapLapse, None),
]
PAGES = {
    Path(__file__).parent / "reference" / "configuration.md": (INTRODUCTION, SECTIONS),
    Path(__file__).parent / "reference" / "product-keys.md": (PRODUCT_INTRODUCTION, PRODUCT_SECTIONS),
}


def meanings(section):
    """The text under each key. pydantic can collect it too, but then does so at every start of the program."""
    found = {}
    for each in reversed(section.__mro__):
        if each.__module__.startswith("scenarium."):
            body = ast.parse(inspect.getsource(each)).body[0].body
            for key, text in pairwise(body):
                if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr):
                    found[key.target.id] = text.value.value
    return found


def key_rows(section, parent):
    meaning = meanings(section)
    for name, field in section.model_fields.items():
        if name in meaning and not (parent and name in parent.model_fields):
            default = "required" if field.is_required() else field.get_default(call_default_factory=True)
            shown = "" if default in (None, {}, ()) else default if field.is_required() else f"`{json.dumps(default)}`"
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            listed = f" One of {', '.join(f'`{choice}`' for choice in choices)}." if len(choices) > 1 else ""
            yield f"| `{name}` | {shown.replace('.0,', ',')} | {' '.join(meaning[name].split())}{listed} |"


def parameter_text(parameter):
    if parameter.default is DERIVED:
        return f"`{parameter.name}` (optional)"
    if parameter.historical:
        return f"`{parameter.name}`" + ("" if parameter.default is None else f" (default {parameter.default:g})")
    text = f"`{parameter.name}` {parameter.bounds[0]:g} to {parameter.bounds[1]:g}"
    if parameter.default is not None:
        return f"{text} (held at {parameter.default:g})"
    return text if parameter.smile_default is None else f"{text} ({parameter.smile_default:g} without a smile)"


def model_rows(registry):
    for name, family in registry.items():
        parameters = "; ".join(parameter_text(p) for p in family.parameters)
        switches = "; ".join(f"`{key}`: {', '.join(choices)}" for key, choices in family.switches.items())
        yield f"| `{name}` | {parameters} | {switches} |"


def page(introduction, sections):
    lines = [introduction]
    for title, section, parent in sections:
        lines += [f"## {title}", "", "| Key | Default | Meaning |", "|---|---|---|", *key_rows(section, parent), ""]
        if registry := getattr(section, "registry", None):
            header = "| Model | Parameters, with default bounds | Its own keys (the first choice is the default) |"
            lines += [header, "|---|---|---|", *model_rows(registry), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    for path, content in PAGES.items():
        path.write_text(page(*content), encoding="utf-8", newline="\n")
