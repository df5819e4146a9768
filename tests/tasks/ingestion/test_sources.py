"""The services are stood in for by a server on this machine that behaves as their documentation says."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import fsspec
import numpy as np
import pytest

import scenarium
from scenarium.data_contracts import limits
from support import eiopa
from support.commands import write_config
from support.data import DATE

CURVE = b"maturity,zero_rate\n1,0.03\n10,0.03\n"
SETTINGS = "[sources]\nbackoff = 0.01\nretries = 2\n"


@pytest.fixture
def server():
    """Answers with each of `replies` in turn, and then with the last one again."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            reply = served.replies[min(len(served.requests), len(served.replies) - 1)]
            served.requests.append(self.path)
            if reply == "slow":
                time.sleep(0.6)
                return
            self.send_response(reply if isinstance(reply, int) else 200)
            self.end_headers()
            self.wfile.write(b"" if isinstance(reply, int) else reply)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.url, served.requests = f"http://127.0.0.1:{served.server_port}", []
        threading.Thread(target=served.serve_forever, args=(0.02,), daemon=True).start()
        yield served
        served.shutdown()


def curve_config(folder, file, more=""):
    return write_config(folder, f"{SETTINGS}[curve]\nfile = '{file}'\nmethod = 'log_linear'\n{more}")


def ecb_reply(rows):
    header = "KEY,FREQ,TITLE,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\n"
    return (header + "".join(f'YC.B,B,"Spot rate, AAA",{row}\n' for row in rows)).encode()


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
