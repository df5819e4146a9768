import datetime as dt

import pytest

from scenarium import InputError
from scenarium.data_contracts.config.loading import parse_config
from support.data import EXAMPLE


def parse(*overrides):
    return parse_config(EXAMPLE.read_bytes(), "config.toml", dt.date(2023, 3, 31), overrides)


@pytest.mark.parametrize(
    ("override", "place", "words"),
    [
        ("simulation.senarios=5", "simulation.senarios", "Did you mean scenarios?"),
        ("simulatoin.seed=5", "simulatoin", "Did you mean simulation?"),
        ("assets.equity.optoins=a.csv", "assets.equity.optoins", "Did you mean options?"),
        ("rates.swaptions={fil='a', file='a'}", "rates.swaptions.fil", "Did you mean file?"),
        ("rates.model=hullwhite", "rates.model", "Did you mean hull_white?"),
        ("rates.volatility_structure=constnat", "rates.volatility_structure", "Did you mean constant?"),
        ("rates.parameters.volatilty=0.01", "rates.parameters.volatilty", "Did you mean volatility?"),
        ("rates.parameters.volatility=nan", "rates.parameters.volatility", "outside"),
        ("rates.parameters.mean_reversion=[1,2]", "rates.parameters.mean_reversion", "one number"),
        ("assets.property.parameters.volatility=7.5", "assets.property.parameters.volatility", "decimals"),
        ("assets.property.parameters={}", "assets.property", "no quotes"),
        ("rates.bounds.volatility=[0.02,0.01]", "rates.bounds.volatility", "lowest first"),
        ("simulation.scenarios=true", "simulation.scenarios", "integer"),
        ("simulation.outputs_per_year=5", "simulation.outputs_per_year", "multiple"),
        ("curve.ufr=3.45", "curve.ufr", "less than"),
        ("name=../elsewhere", "name", "cannot name a folder"),
        ("correlations.rates/equty=0.1", 'correlations."rates/equty"', "Did you mean equity?"),
        ("correlations.rates.1/equity=0.1", 'correlations."rates.1/equity"', "given twice"),
        ("correlations.equity/property=0.99", "correlations", "not positive semi-definite"),
        ("simulation.seed", "simulation.seed", "KEY=VALUE"),
    ],
)
def test_a_mistake_is_named_with_its_key(override, place, words):
    with pytest.raises(InputError) as raised:
        parse(override)
    (finding,) = raised.value.findings
    assert finding.place == place
    assert words in str(finding)


def test_all_mistakes_come_at_once():
    with pytest.raises(InputError) as raised:
        parse("simulation.seed=-1", "curve.ufrr=1", "rates.model=x")
    assert len(raised.value.findings) == 3


def test_overrides_are_toml_or_else_text():
    config = parse("simulation.sampling=pseudo", "simulation.maturities=[1, 2.5]", 'correlations."equity/rates"=-0.1')
    assert (config.simulation.sampling, config.simulation.maturities) == ("pseudo", (1, 2.5))
    assert config.pairs == {("equity", "rates"): -0.1, ("rates", "inflation.real"): 0.7}


def test_settings_ignore_paths_and_spelled_out_defaults():
    same = parse("curve.file=other.csv", "rates.volatility_structure=piecewise", "simulation.sampling=sobol")
    assert same.settings() == parse().settings() != parse("simulation.seed=2").settings()


def test_a_dated_setting_takes_the_value_in_force():
    assert (
        parse("curve.ufr={2021-01-01 = 0.036, 2022-01-01 = '3.45 %', 2024-01-01 = 0.033}").settings()
        == parse().settings()
    )
    with pytest.raises(InputError, match=r"curve\.ufr: It has no value before 2024-01-01"):
        parse("curve.ufr={2024-01-01 = 0.033}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_saved_on_windows(encoding):
    content = ("# Clôture\n" + EXAMPLE.read_text()).replace("\n", "\r\n").encode(encoding)
    assert parse_config(content, "config.toml", dt.date(2023, 3, 31)) == parse()


def test_a_simulation_beyond_the_limits_is_refused():
    with pytest.raises(InputError, match="more than the limit"):
        parse("simulation.years=150", "simulation.steps_per_year=365")


def test_names_in_a_guessed_code_page_are_refused():
    with pytest.raises(InputError, match="UTF-8"):
        parse_config(
            EXAMPLE.read_text().replace('"eur"', '"евро"').encode("cp1251"), "config.toml", dt.date(2023, 3, 31)
        )
