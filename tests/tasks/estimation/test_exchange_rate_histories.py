import datetime as dt

import numpy as np
import pytest

from scenarium.data_contracts.findings import InputError
from support.exchange_rates import DAY, RATE, SPOT, estimated, examined, said

WEEKS = 520
DAYS = [DAY - dt.timedelta(weeks=week) for week in range(WEEKS, -1, -1)]
STEP = 7 / 365.25
# The dollar's price, the two short rates and a dollar equity.
CORRELATION = [[1, -0.3, 0.2, -0.4], [-0.3, 1, 0.6, 0], [0.2, 0.6, 1, 0.1], [-0.4, 0, 0.1, 1]]
MOVES = np.random.default_rng(1).multivariate_normal(np.zeros(4), CORRELATION, WEEKS) * np.sqrt(STEP)
PATHS = np.vstack([np.zeros(4), MOVES.cumsum(axis=0)]).T
EURUSD = SPOT * np.exp(-0.1 * (PATHS[0] - PATHS[0, -1]))
HOME, FOREIGN, EQUITY = 0.02 + 0.002 * PATHS[1], 0.04 + 0.002 * PATHS[2], 100 * np.exp(0.2 * PATHS[3])
FX = ["histories.fx=fx.csv", "estimation.exchange_rates.USD=fx", f"{RATE}.parameters={{}}"]
VOLATILITY = 0.1 * MOVES[:, 0].std(ddof=1) / np.sqrt(STEP)


def history(**columns):
    rows = zip(DAYS, *columns.values(), strict=True)
    return "\n".join([",".join(["date", *columns]), *(",".join(map(str, row)) for row in rows)])


OTHERS = {"home.csv": history(rate=HOME), "usd_rate.csv": history(rate=FOREIGN), "stock.csv": history(index=EQUITY)}
ALL = [
    *FX,
    *(f"histories.{name.removesuffix('.csv')}={name}" for name in OTHERS),
    "estimation.short_rate=home",
    "economies.USD.assets.equity.model=black_scholes",
    'economies.USD.estimation={short_rate="usd_rate",assets={equity="stock"}}',
    "correlations={}",
    "simulation.measure=real_world",
]


@pytest.mark.parametrize(
    "columns",
    [
        {"EURGBP": EURUSD**2, "EURUSD": EURUSD},
        {"USDEUR": 1 / EURUSD},
        {"rate": 1 / EURUSD},
        {"JPY": EQUITY, "USD": EURUSD},
    ],
)
def test_a_history_either_way_round_gives_the_same_estimates(tmp_path, columns):
    files = OTHERS | {"fx.csv": history(**columns)}
    config = estimated(tmp_path, files, *ALL, "real_world={}").config
    assert config.economies["USD"].exchange_rate.parameters["volatility"] == pytest.approx(VOLATILITY)
    assert config.economies["USD"].assets["equity"].parameters["volatility"] == pytest.approx(0.2, abs=0.02)
    sample, names = np.corrcoef(MOVES.T), ["USD", "rates", "USD.rates", "USD.equity"]
    assert len(config.correlations) == 6
    for key, value in config.correlations.items():
        assert value == pytest.approx(sample[tuple(map(names.index, key.split("/")))])
    carry = np.trapezoid(FOREIGN - HOME) / WEEKS
    excess = np.log(EURUSD[0] / EURUSD[-1]) / (WEEKS * STEP) + carry + VOLATILITY**2 / 2
    assert config.real_world.excess_returns["USD"] == pytest.approx(excess, abs=1e-5)
    assert "USD.equity" in config.real_world.excess_returns


def test_given_numbers_win(tmp_path):
    given = [f"{RATE}.parameters.volatility=0.3", "correlations.USD/rates=0.1"]
    given += ["real_world={excess_returns={USD.equity=0.05}}"]
    market = estimated(tmp_path, OTHERS | {"fx.csv": history(EURUSD=EURUSD)}, *ALL, *given)
    assert {each.key: each.given for each in market.estimates if each.given} == {
        f"{RATE}.parameters.volatility": 0.3,
        "correlations.rates/USD": 0.1,
        "real_world.excess_returns.USD.equity": 0.05,
    }
    assert market.config.real_world.excess_returns["USD.equity"] == 0.05
    assert "assets.equity.parameters.volatility" in [each.key for each in market.abroad("USD").estimates]


def test_one_file_serves_two_currencies(tmp_path):
    rates = 'rates={model="hull_white",parameters={mean_reversion=0.03,volatility=0.01}}'
    pound = f'economies.GBP={{curve={{file="usd.csv",ufr=0.033}},{rates},exchange_rate={{pair="EURGBP",spot=0.8}}}}'
    files = {"fx.csv": history(EURUSD=EURUSD, GBPEUR=1.25 * EQUITY / EQUITY[-1])}
    more = [pound, "estimation.exchange_rates.GBP=fx", "correlations.rates/GBP.rates=0.5"]
    found = estimated(tmp_path, files, *FX, *more).config.correlations
    assert found["USD/GBP"] == pytest.approx(np.corrcoef(MOVES.T)[0, 3])


@pytest.mark.parametrize(
    ("columns", "spot", "message"),
    [
        ({"EURUSD": 1 / EURUSD}, SPOT, "That fits USDEUR, but the file says EURUSD"),
        ({"EURGBP": EURUSD}, SPOT, "The header says EURGBP"),
        ({"GBP": EURUSD}, SPOT, "The file says GBP"),
        ({"close": EQUITY}, SPOT, "that this is the pair's history"),
        ({"close": EURUSD / SPOT}, 1.001, "fits EURUSD and USDEUR alike"),
    ],
)
def test_a_doubtful_history_is_refused(tmp_path, columns, spot, message):
    assert message in said(examined(tmp_path, {"fx.csv": history(**columns)}, *FX, f"{RATE}.spot={spot}"), "error")


def test_the_ecbs_reply_names_its_pair_the_other_way_round(tmp_path):
    rows = (f"EXR.D.USD.EUR.SP00.A,D,USD,EUR,{day},{rate}" for day, rate in zip(DAYS, EURUSD, strict=True))
    reply = "\n".join(["KEY,FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE", *rows])
    source = 'histories.fx={file="fx.csv",columns={date="TIME_PERIOD",value="OBS_VALUE"}}'
    market = estimated(tmp_path, {"fx.csv": reply}, *FX, source)
    assert market.tables["histories.fx"].provenance.pairs["column"] == ["EURUSD"]
    assert market.estimates[0].value == pytest.approx(VOLATILITY)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ('estimation.assets={USD.equity="fx"}', r"under \[economies.USD.estimation\]"),
        ("economies.USD.estimation.short_rate=sofr", "economies.USD.estimation.short_rate"),
        (
            'economies.USD.credit.firm={model="cirpp",cds="cds.csv",parameters={volatility=-1}}',
            "economies.USD.credit.firm.parameters.volatility",
        ),
        ("correlations={}", 'Add "rates/USD.rates"'),
    ],
)
def test_a_misplaced_or_missing_key_is_named(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        estimated(tmp_path, {"fx.csv": history(EURUSD=EURUSD)}, *FX, override)
