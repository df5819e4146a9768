"""`scenarium serve`: the monthly flow on its schedule, with a Prefect server of its own if none is configured."""

import datetime as dt
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from prefect.client.schemas.schedules import CronSchedule
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.flows.alerts import check_addresses
from scenarium.flows.production import monthly_run
from scenarium.flows.server import prefect_server
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.reading import read_config
from scenarium.tasks.progress import log

_START_SECONDS = 180


def serve(config: Path, out: Folder, overrides: list[str], compute: Compute, port: int) -> None:
    """Until interrupted. The schedule stays active, so a run that falls due later starts with the next serve."""
    file, settings = read_config(config, dt.date.today(), overrides)
    try:
        schedule = CronSchedule(cron=settings.schedule.cron, timezone=settings.schedule.timezone)
    except ValueError:
        remedy = 'Write minute, hour, day, month and weekday, as in "0 6 3 * *".'
        raise InputError.at(file.source, "schedule.cron", "This is not a cron expression.", remedy) from None
    check_addresses(settings.schedule, file.source)
    parameters = {"config": str(config.resolve()), "out": str(out), "overrides": overrides}
    # Windows has no SIGTERM to send. Its service managers and Ctrl-Break send SIGBREAK.
    signal.signal(getattr(signal, "SIGBREAK", signal.SIGTERM), signal.default_int_handler)
    with prefect_server() if get_current_settings().api.url else _own_server(port):
        log.info(
            "Serving %s on the schedule %r (%s). Ctrl-C stops it.", settings.name, schedule.cron, schedule.timezone
        )
        monthly_run.serve(
            name=settings.name.replace("%", " ").replace("&", " "),
            schedules=[schedule],
            parameters=parameters | {"scheduler": compute.scheduler, "workers": compute.workers},
            pause_on_shutdown=False,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


@contextmanager
def _own_server(port: int) -> Iterator[None]:
    """Prefect's temporary server does not schedule, so this is a full one, reachable from this machine only."""
    with socket.socket() as probe:
        if sys.platform != "win32":  # There, this option would let it bind a port that is in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError):
            remedy = "Choose another; or set PREFECT_API_URL to use a Prefect server that is running."
            raise InputError.at("", "--port", f"Port {port} cannot be used.", remedy) from None
    api = f"http://127.0.0.1:{port}/api"
    os.environ.update(PREFECT_API_URL=api, PREFECT_UI_API_URL=api)
    log.info("Starting a Prefect server; its UI will be at http://127.0.0.1:%d", port)
    words = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    # Its greeting is thrown away, but must not fail for a character that the code page lacks.
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, env=environment) as server:
        try:
            _wait_until_up(api, server)
            with temporary_settings({PREFECT_API_URL: api}):
                yield
        finally:
            server.terminate()


def _wait_until_up(api: str, server: "subprocess.Popen[bytes]") -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            httpx.get(f"{api}/health", trust_env=False).raise_for_status()
            return
        except httpx.HTTPError:
            time.sleep(0.3)
    raise OSError("The Prefect server did not start. Try `prefect server start` to see why.")
