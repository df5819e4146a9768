"""Configurations and products, damaged at random. No location that they name is opened."""

import datetime as dt
import json
import tomllib

import pytest

from scenarium.data_contracts import locations
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.products.kinds import KINDS
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.kinds import build_product
from support.data import ROOT, example_curve
from support.draws import assert_no_traceback
from support.mangling import mangled

DATE = dt.date(2023, 3, 31)
CONFIGS = [path.read_bytes() for path in sorted(ROOT.glob("examples/*/config.toml"))]
ODD_VALUES = (
    *("0", "-1", "1", "2", "150", "0.5", "-0.0", "1e-320", "1e18", "1e308", "-1e308", "inf", "-inf", "nan", "true"),
    *("false", "9" * 19, "9" * 300, "9" * 5000, "0x" + "f" * 5000, "2023-03-31", "12:00:00", "2023-03-31T00:00:00Z"),
    *(
        '""',
        '" "',
        '"x"',
        '"equity"',
        '"5 %"',
        '"6M"',
        '"1e99"',
        '"²"',
        '"٣"',
        r'"\u0000"',
        r'"a\nb"',
        '"~nobody_here/a"',
    ),
    *('"{date:%"', '"{date:%9999Y}"', '"${UNSET_NAME}"', '"ecb:"', '"model:"', f'"{"9" * 400}Y"', f'"{"9" * 400}"'),
    *("[]", "[[]]", "[0]", "[0, 0]", "[1, 2]", "[nan, inf]", '["a", 1]', '["equity"]', "[{}]", "[" * 600 + "]" * 600),
    *("{}", "{ a = {} }", "{ equity = 1 }", "{ equity = nan }", "{ 1 = 1 }", '{ "" = 0 }', "{ file = 1 }"),
    *("{ 2020-01-01 = 1 }", "{ 2020-01-01 = {} }", "{ 2020-02-39 = [] }"),
)


def key_paths(schema, node=None, path=()):
    """Every key that the settings allow, and not only those that the examples use."""
    node = schema if node is None else node
    node = schema["$defs"][node["$ref"].rsplit("/", 1)[1]] if "$ref" in node else node
    children = dict(node.get("properties", {}))
    if isinstance(node.get("additionalProperties"), dict):
        children["equity"] = node["additionalProperties"]
    for option in node.get("anyOf", ()):
        yield from key_paths(schema, option, path)
    for name, child in children.items():
        yield (*path, name)
        yield from key_paths(schema, child, (*path, name))


def leaves(table, path=()):
    for name, value in table.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, name))
        else:
            yield (*path, name), json.dumps(value, default=str)


def damaged(content, allowed, random):
    """The file and the overrides: mangled bytes, or valid TOML with odd values in it or in `--set`."""
    if random.random() < 0.35:
        return mangled(content, random), []
    values, overrides = dict(leaves(tomllib.loads(content.decode()))), []
    for _ in range(random.choice((1, 1, 2))):
        path, value = random.choice(random.choice((allowed, list(values)))), random.choice(ODD_VALUES)
        if random.random() < 0.3:
            override = f"{'.'.join(path)}={value}".encode()
            overrides.append(random.choice((override, mangled(override, random))).decode(errors="surrogateescape"))
            continue
        values = {key: held for key, held in values.items() if key[: len(path)] != path[: len(key)]}
        values |= {path: value} if random.random() < 0.9 else {}
    return "\n".join(f"{'.'.join(map(json.dumps, key))} = {value}" for key, value in values.items()).encode(), overrides


def test_a_damaged_configuration(tmp_path):
    allowed = list(key_paths(Config.model_json_schema()))

    def attempt(random):
        content, overrides = damaged(random.choice(CONFIGS), allowed, random)
        config = parse_config(content, "config.toml", DATE, overrides)
        json.dumps(config.settings())
        for role, table in config.tables.items():
            with blaming("config.toml", role):
                locations.resolve(locations.with_date(table.file, DATE), tmp_path)

    assert_no_traceback(attempt, 1000)


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_product(kind, tmp_path):
    source = min(ROOT.glob(f"examples/*/products/{kind}.toml"))
    path = tmp_path / "product.toml"
    allowed, basis = list(key_paths(KINDS[kind].model_json_schema())), Basis(12, example_curve())

    def attempt(random):
        content, overrides = damaged(source.read_bytes(), allowed, random)
        path.write_bytes(content)
        inputs = read_product(path, DATE, overrides, tables=False)
        if not inputs.settings.tables:
            build_product(Assumptions(inputs), basis)

    assert_no_traceback(attempt, 200)
