import datetime as dt
import threading

import pytest

from scenarium import InputError
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.flows import unattended
from support.runs import small_config, write_curve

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


def wait(config, hours):
    unattended.wait_for_inputs(
        config, APRIL, [], dt.datetime.now(dt.UTC), ScheduleConfig(wait_hours=hours, poll_minutes=0.002)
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
