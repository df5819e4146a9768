import datetime as dt
import email
import email.policy
from socketserver import StreamRequestHandler, TCPServer

import pytest

from scenarium import InputError
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.flows import alerts
from scenarium.tasks.ingestion.reading import read_config
from support.commands import command
from support.runs import small_config
from support.servers import running, web_server

TEXT = "Scenarium: eur at 2023-03-31 failed. <b>curve.csv</b> is empty."


class Smtp(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 here\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.mails.append(email.message_from_bytes(content, policy=email.policy.default))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


def test_every_address_is_told_though_one_fails_and_no_secret_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(alerts.log, "handlers", [caplog.handler])
    monkeypatch.setattr(alerts.log, "propagate", False)
    with (
        running(TCPServer(("127.0.0.1", 0), Smtp)) as smtp,
        web_server(lambda path: 500 if "t0ken" in path else b"") as web,
    ):
        smtp.mails, host = [], web.url.removeprefix("http://")
        monkeypatch.setenv("BROKEN", f"json://{host}/t0ken")
        mail = smtp.url.replace("http", "mailto") + "?smtp=127.0.0.1&from=esg@example.com&to=team@example.com"
        schedule = ScheduleConfig(webhook=f"{web.url}/hook", notify=("${BROKEN}", "${UNSET}", mail, f"json://{host}/a"))
        alerts.alert(schedule, TEXT, status="failed", name="eur")
    assert web.received[0] == {"text": TEXT, "status": "failed", "name": "eur"}
    assert (web.requests[-1], web.received[-1]["message"]) == ("/a", TEXT)
    (sent,) = smtp.mails
    assert (sent["To"], sent["Subject"]) == ("team@example.com", "Scenarium: eur failed")
    assert sent.get_body(("plain",)).get_content().strip() == TEXT
    assert all(words in caplog.text for words in ("${BROKEN} could not be sent", "UNSET is not set"))
    assert "t0ken" not in caplog.text


@pytest.mark.parametrize(
    "address", ["slack://T1/B2/hunter2", "mailtos://me:hunter2@example.com", "mailtos://example.com?pass=hunter2"]
)
def test_a_secret_written_into_an_address_is_refused_and_not_repeated(tmp_path, address):
    with pytest.raises(InputError, match="environment variable") as raised:
        read_config(small_config(tmp_path, f"schedule.notify = ['{address}']"), dt.date(2023, 3, 31), [])
    assert "hunter2" not in str(raised.value)


def test_serve_refuses_an_address_that_could_never_be_told(tmp_path, monkeypatch):
    monkeypatch.setenv("CHAT", "pigeon://hunter2")
    done = command("serve", small_config(tmp_path, "schedule.notify = '${CHAT}'"), "--port", -1)
    assert (done.exit_code, "${CHAT} is not an address" in done.output, "hunter2" in done.output) == (2, True, False)
