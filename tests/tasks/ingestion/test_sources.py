"""The services are stood in for by a server on this machine that behaves as their documentation says."""

import datetime as dt
import json
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import fsspec
import numpy as np
import pytest

import scenarium
from scenarium.data_contracts import limits
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from support import eiopa
from support.commands import write_config
from support.data import DATE
from support.servers import ecb_reply, web_server

CURVE = b"maturity,zero_rate\n1,0.03\n10,0.03\n"
SETTINGS = "[sources]\nbackoff = 0.01\nretries = 2\n"


@pytest.fixture
def server():
    """Answers with each of `replies` in turn, and then with the last one again."""

    def answer(_):
        reply = served.replies[min(len(served.requests), len(served.replies)) - 1]
        return time.sleep(0.6) if reply == "slow" else reply

    with web_server(answer) as served:
        yield served


def curve_config(folder, file, more=""):
    return write_config(folder, f"{SETTINGS}[curve]\nfile = '{file}'\nmethod = 'log_linear'\n{more}")


def test_waits_double_unless_the_server_asks_for_longer(server, tmp_path, monkeypatch):
    waits, server.replies = [], [503, (429, {"Retry-After": "10.000"}), 503, (503, {"Retry-After": "900"}), CURVE]
    monkeypatch.setattr(time, "sleep", waits.append)
    scenarium.check(curve_config(tmp_path, server.url), DATE, overrides={"sources.retries": 4, "sources.backoff": 2})
    assert waits == [2, 10, 8, 120]


def test_passing_faults_are_retried(server, tmp_path):
    server.replies = [503, "slow", CURVE]
    config = curve_config(tmp_path, f"{server.url}/curve.csv")
    assert scenarium.curve(config, DATE, overrides={"sources.timeout": 0.3}).zero_rate(5) == pytest.approx(0.03)
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("reply", "requests", "words"),
    [
        (503, 3, "3 attempts"),
        (429, 3, "429"),
        (404, 1, "Nothing is there"),
        (400, 1, "refused"),
        (b"", 1, "It is empty"),
        (CURVE * 99, 1, "more than 1,000 bytes"),
    ],
    ids=range(6),
)
def test_failures_are_named_without_the_secret(server, tmp_path, monkeypatch, reply, requests, words):
    monkeypatch.setenv("TOKEN", "hunter2")
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    server.replies = [reply]
    with pytest.raises(scenarium.InputError, match=words) as raised:
        scenarium.check(curve_config(tmp_path, server.url + "/c.csv?key=${TOKEN}"), DATE)
    assert server.requests == ["/c.csv?key=hunter2"] * requests
    assert "hunter2" not in str(raised.value)


def test_a_password_in_a_url_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(scenarium.InputError, match="password") as raised:
        scenarium.check(curve_config(tmp_path, "memory://me:hunter2@host/c.csv"), DATE)
    assert "hunter2" not in str(raised.value)


def test_an_fsspec_url(tmp_path):
    fsspec.filesystem("memory").pipe_file("/market/20230331.csv", CURVE)
    assert scenarium.check(curve_config(tmp_path, "memory://market/{date:%Y%m%d}.csv"), DATE) == []


def test_the_ecbs_yield_curve_is_in_per_cent_and_continuous(server, tmp_path):
    server.replies = [ecb_reply(["SR_10Y,2023-03-30,9", "SR_10Y,2023-03-31,2.4", "SR_3M,2023-03-31,2.7"])]
    curve = scenarium.curve(curve_config(tmp_path, "ecb:yield_curve", f"service_url = '{server.url}'"), DATE)
    assert curve.discount([0.25, 10]) == pytest.approx(np.exp([-0.027 / 4, -0.24]))
    request = urlsplit(server.requests[0])
    assert request.path.startswith("/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.SR_3M+")
    assert {"format": ["csvdata"], "endPeriod": [DATE]}.items() <= parse_qs(request.query).items()


@pytest.mark.parametrize(
    ("series", "periods"), [("hicp", ["2023-01", "2023-02"]), ("estr", ["2023-03-29", "2023-03-30"])]
)
def test_a_frozen_series_that_still_answers_is_stale(server, tmp_path, series, periods):
    (tmp_path / "curve.csv").write_bytes(CURVE)
    server.replies = [ecb_reply(f"X,{period},2.9" for period in periods)]
    config = curve_config(tmp_path, "curve.csv", f"[histories.a]\nfile = 'ecb:{series}'\nservice_url = '{server.url}'")
    assert all(finding.severity == "note" for finding in scenarium.check(config, DATE))
    with pytest.raises(scenarium.InputError, match="gone stale"):
        scenarium.check(config, "2023-06-30")


@pytest.mark.parametrize("name", ["EIOPA_RFR_20230331.zip", "_March%202023%E2%80%8B.zip"])
def test_eiopas_feed_leads_to_the_months_zip_and_both_are_kept(server, tmp_path, name):
    names = ["EIOPA_RFR_20230430.zip", "EIOPA_FSR_RFR_20230331.zip", name]
    items = "".join(
        f"<item><link>{server.url}/download/{n}_en?filename={file}</link></item>" for n, file in enumerate(names)
    )
    server.replies = [f"<rss><channel>{items}</channel></rss>".encode(), eiopa.monthly_zip()]
    rates = "[rates]\nmodel = 'hull_white'\nparameters = { mean_reversion = 0.03, volatility = 0.01 }"
    config = write_config(
        tmp_path, f"simulation.years = 2\n[curve]\nfile = 'eiopa:feed'\nservice_url = '{server.url}/rss'\n{rates}"
    )
    run = Path(scenarium.run(config, DATE, out=tmp_path, direct=True).run)
    assert server.requests == ["/rss", f"/download/2_en?filename={name}"]
    kept = json.loads((run / "manifest.json").read_text())["inputs"]
    assert [(run / kept[role]["kept_as"]).read_bytes() for role in ("curve+feed", "curve")] == server.replies
    server.replies = server.replies[:1]
    with pytest.raises(scenarium.InputError, match="no publication for 2023-05-31"):
        scenarium.check(config, "2023-05-31")


@pytest.mark.parametrize(
    ("series", "column", "value"),
    [
        ("IRS/M.DE.L.L40.CI.0000.EUR.N.Z", "rate", 0.0238),
        ("FM/M.U2.EUR.4F.BB.U2_10Y.YLD", "rate", 0.0238),
        ("FM/M.U2.EUR.4F.BB.R_U2_10Y.YLDA", "rate", 0.0238),
        ("FM/D.U2.EUR.4F.KR.DFR.LEV", "rate", 0.0238),
        ("FM/M.U2.EUR.DS.EI.DJES50I.HSTA", "index", 2.38),
        ("EST/B.EU000A2QQF08.CI", "index", 2.38),
    ],
)
def test_the_ecbs_yields_are_rates_and_its_indices_are_levels(server, tmp_path, series, column, value):
    (tmp_path / "curve.csv").write_bytes(CURVE)
    server.replies = [ecb_reply(["X,2023-02,2.37", "X,2023-03,2.38"])]
    config = curve_config(tmp_path, "curve.csv", f"[histories.a]\nfile = 'ecb:{series}'\nservice_url = '{server.url}'")
    table = check_inputs(read_inputs(config, dt.date(2023, 3, 31)), curve_of).tables["histories.a"]
    assert table.column(column)[-1] == pytest.approx(value)


@pytest.mark.parametrize(
    ("kinds", "words"),
    [("PY_10Y", "par yields"), ("SR_1Y+PY_2Y", "par yields"), ("IF_1Y", "not spot"), ("", "not spot")],
)
def test_only_the_ecbs_spot_rates_make_a_curve(server, tmp_path, kinds, words):
    config = curve_config(tmp_path, f"ecb:YC/B.U2.EUR.4F.G_N_A.SV_C_YM.{kinds}", f"service_url = '{server.url}'")
    with pytest.raises(scenarium.InputError, match=f"curve.file: .*{words}.*SR_"):
        scenarium.check(config, DATE)
    assert not server.requests


@pytest.mark.parametrize(
    ("currency", "date", "quoted", "severity"),
    [
        ("EUR", "2024-03-31", "2024-03-28", "note"),  # Good Friday
        ("EUR", "2024-03-31", "2024-03-27", "warning"),
        ("EUR", "2021-05-31", "2021-05-28", "warning"),
        ("USD", "2021-05-31", "2021-05-28", "note"),  # Memorial Day
        ("GBP", "2020-08-31", "2020-08-28", "note"),  # the summer bank holiday
        ("CHF", "2025-12-31", "2025-12-30", "note"),
        ("EUR", "2025-12-31", "2025-12-30", "warning"),
        ("XXX", "2024-03-31", "2024-03-29", "note"),
        ("XXX", "2024-03-31", "2024-03-28", "warning"),
    ],
)
def test_quotes_are_due_on_the_last_business_day_of_their_market(tmp_path, currency, date, quoted, severity):
    (tmp_path / "curve.csv").write_text(f"date,maturity,zero_rate\n{quoted},1,0.03\n{quoted},10,0.03\n")
    found = scenarium.check(curve_config(tmp_path, "curve.csv"), date, overrides={"currency": currency})
    assert [finding.severity for finding in found if quoted in finding.cause] == [severity]
