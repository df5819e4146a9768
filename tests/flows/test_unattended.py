import datetime as dt
import threading

import pytest
import QuantLib as ql

from scenarium import InputError
from scenarium.data_contracts.business_days import last_business_day
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.dates import month_ends
from scenarium.flows import unattended
from support.commands import write_config
from support.runs import small_config, write_curve
from support.servers import ecb_reply, web_server

APRIL = dt.date(2023, 4, 30)


@pytest.mark.parametrize(
    ("scheduled", "timezone", "date"),
    [
        ("2024-03-03T06:00Z", "UTC", "2024-02-29"),
        ("2023-12-31T23:30Z", "UTC", "2023-11-30"),
        ("2023-12-31T23:30Z", "Europe/Paris", "2023-12-31"),
    ],
)
def test_the_valuation_date_is_the_month_end_before_the_scheduled_time(scheduled, timezone, date):
    assert (
        str(unattended.valuation_date(dt.datetime.fromisoformat(scheduled), ScheduleConfig(timezone=timezone))) == date
    )


def wait(config, hours, date=APRIL):
    unattended.wait_for_inputs(
        config, date, [], dt.datetime.now(dt.UTC), ScheduleConfig(wait_hours=hours, poll_minutes=0.002)
    )


def test_inputs_are_waited_for_until_they_come_or_the_deadline_does(tmp_path):
    config = small_config(tmp_path)
    wait(config, hours=0.0001)
    assert not (tmp_path / f"{APRIL}.csv").exists()
    threading.Timer(0.5, write_curve, (tmp_path, APRIL)).start()
    wait(config, hours=0.05)
    assert (tmp_path / f"{APRIL}.csv").exists()


def test_bad_data_is_not_waited_for(tmp_path, monkeypatch):
    config = small_config(tmp_path)
    write_curve(tmp_path, APRIL, rate=3.1)
    monkeypatch.setattr(unattended.log, "warning", lambda *_: pytest.fail("it waited"))
    wait(config, hours=1)


@pytest.mark.parametrize(
    ("error", "attempts"), [(ConnectionError(), 3), (InputError.at("f", "", "Bad.", ""), 1), (KeyError(), 1)]
)
def test_only_passing_faults_are_retried(error, attempts):
    made = []

    def attempt():
        made.append(error)
        raise error

    with pytest.raises(type(error)):
        unattended.with_retries(attempt, ScheduleConfig(retries=2, retry_seconds=0))
    assert len(made) == attempts


@pytest.mark.parametrize(
    ("date", "days", "more", "requests"),
    [
        ("2025-12-31", ["2025-12-30", "2025-12-30", "2025-12-31"], "", 3),
        ("2024-03-31", ["2024-03-27", "2024-03-28"], "", 2),  # no curve will come for Good Friday
        ("2025-12-31", ["2025-12-30"], "[checks.quote_date]\nwaive = 'An early estimate'", 1),
        ("2025-12-31", ["2025-12-30", "2025-12-31"], "[checks.quote_date]\nseverity = 'error'", 2),
    ],
)
def test_the_ecbs_curve_of_the_last_target_day_is_waited_for(tmp_path, date, days, more, requests):
    replies = (ecb_reply([f"SR_1Y,{day},2", f"SR_10Y,{day},2.4"]) for day in days)
    with web_server(lambda _: next(replies, 400)) as ecb:
        curve = f"[curve]\nfile = 'ecb:yield_curve'\nmethod = 'log_linear'\nservice_url = '{ecb.url}'\n"
        wait(write_config(tmp_path, curve + more), 0.05, dt.date.fromisoformat(date))
    assert len(ecb.requests) == requests


def test_a_daily_history_of_the_ecb_is_waited_for_and_a_file_of_ones_own_is_not(tmp_path):
    replies = (ecb_reply(["WT,2023-04-25,2.9", "WT,2023-04-26,2.9", f"WT,2023-04-{day},2.9"]) for day in (27, 28))
    with web_server(lambda _: next(replies, 400)) as ecb:
        config = small_config(tmp_path, f"histories.a = {{ file = 'ecb:estr', service_url = '{ecb.url}' }}")
        (tmp_path / f"{APRIL}.csv").write_text("date,maturity,zero_rate\n2023-04-27,1,0.03\n2023-04-27,20,0.028\n")
        wait(config, hours=0.05)
    assert len(ecb.requests) == 2


def test_the_last_target_day_of_every_month_is_quantlibs():
    for date in month_ends(dt.date(2004, 9, 1), dt.date(2040, 12, 31)):
        assert last_business_day(date, "EUR") == ql.TARGET().endOfMonth(ql.Date.from_date(date)).to_date()
