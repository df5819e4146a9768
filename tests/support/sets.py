"""A tiny made-up scenario set, written in any layout without a run."""

import datetime as dt
import json

import numpy as np

from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.layout_options import Context, Dialect, LayoutOptions
from scenarium.tasks.exchange.receipt import checksums, receipt_path
from scenarium.tasks.exchange.series import BY_ASSET, BY_MATURITY, PLAIN, Block, Series, Stream, as_scenarios
from scenarium.tasks.exchange.stages import read_set

_SCENARIOS, _TIMES = 4, np.arange(3.0)


def made_up(assets):
    series = [Series(name) for name in PLAIN] + [Series(name, asset) for name in BY_ASSET for asset in assets]
    series += [Series(name, maturity=maturity) for name in BY_MATURITY for maturity in (1.0, 2.0)]
    values = np.random.default_rng(1).uniform(0.9, 1.1, (_SCENARIOS, len(_TIMES), len(series)))
    values[:, 0] = 1
    values *= [0.03 if each.variable.endswith(("rate", "yield")) else 1 for each in series]
    return Stream(_TIMES, series, lambda: iter([Block(np.arange(1.0, _SCENARIOS + 1), values.copy())]))


def write_set(path, format, assets=("equity", "property"), layout=None, separator=None, decimal=None):
    dialect = Dialect.of(separator, decimal, None, FORMATS[format].dialect or Dialect(",", "."))
    options = LayoutOptions(**layout or {})
    context = Context({"initial_shock": {}}, dt.date(2023, 3, 31), "EUR", _SCENARIOS, dialect, options)
    FORMATS[format].write(made_up(assets), path, context)
    receipt = {"run_id": "made up", "antithetic_pairs": True, "layout": layout or {}, "sha256": checksums(path)}
    receipt_path(path).write_text(json.dumps(receipt, indent=1))


def joined(stream):
    return Scenarios.join(list(as_scenarios(stream, "")))


def read_whole(path, format):
    return joined(read_set(path, format, {}).stream)
