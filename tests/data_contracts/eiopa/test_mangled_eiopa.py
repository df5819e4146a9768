"""EIOPA's workbooks and zip, damaged at random, from their bytes to a curve."""

import datetime as dt

from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.eiopa.table import published_table
from scenarium.data_contracts.eiopa.workbooks import find_workbooks
from scenarium.data_contracts.findings import blaming
from scenarium.tasks.curves.building import build_curve
from support import eiopa
from support.draws import assert_no_traceback
from support.mangling import mangled

DATE = dt.date(2023, 3, 31)
CONFIG = b'name = "a"\ncurrency = "EUR"\ncurve.file = "f"'


def meets_the_contracts(frame):
    """Other tables never reach a curve. The contracts themselves are too slow to run on every draw."""
    sound = frame.maturity.between(0.001, 150) & frame.zero_rate.between(-0.05, 0.2)
    return sound.all() and frame.maturity.is_unique


def test_a_damaged_publication():
    packed, rates, qb = eiopa.monthly_zip(), eiopa.term_structures(), eiopa.qb()

    def attempt(random):
        files = random.choice(([packed], [rates, qb], [rates, qb]))
        target = random.randrange(len(files))
        files[target] = mangled(files[target], random)
        adjustment = f"curve.volatility_adjustment={random.choice(('false', 'false', 'true', '0.001'))}"
        config = parse_config(CONFIG, "config.toml", DATE, [adjustment])
        if books := find_workbooks("f", *files):
            table = published_table(books, config, DATE)
            if meets_the_contracts(table.frame):
                with blaming("config.toml", "curve"):
                    build_curve(table, config, DATE)

    assert_no_traceback(attempt, 200)
