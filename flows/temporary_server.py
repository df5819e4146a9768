"""A Prefect server on this machine, for as long as this process lives.

Prefect can start one by itself, but only after importing the whole server here as well, which takes seconds.
"""

import atexit
import gc
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path

_SECONDS_TO_STOP = 5


class TemporaryServer:
    """It starts in the background, and ends when its standard input closes: so a killed command leaves none behind."""

    def __init__(self, settings: Mapping[str, str] | None = None) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **(settings or {})},
            # After Ctrl-C it must still record how the flow run ended.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        atexit.register(self._stop)

    @cached_property
    def api(self) -> str:
        """Once it answers."""
        assert self._process.stdout
        if not (port := self._process.stdout.readline().strip()).isdigit():
            self._errors.seek(0)
            last = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
            raise OSError(f"The temporary Prefect server did not start, and --direct needs none. {''.join(last)}")
        return f"http://127.0.0.1:{int(port)}/api"

    def _stop(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        # One that was never used may be creating its database, and is left to finish that.
        if "api" in vars(self):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_STOP)
            self._process.kill()


def _serve() -> None:
    port_line, sys.stdout = sys.stdout, sys.stderr
    may_vanish, unwanted = threading.Lock(), threading.Event()
    # On Windows, a pending read of standard input itself can hang the loading of a library.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch_the_command() -> None:
        os.read(lifeline, 1)
        unwanted.set()
        with may_vanish:
            os._exit(0)

    threading.Thread(target=watch_the_command, daemon=True).start()
    gc.disable()
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))
    listener, home = socket.create_server(("127.0.0.1", 0)), Path(get_current_settings().home)
    running = threading.Thread(target=server.run, args=([listener],), daemon=True)
    home.mkdir(parents=True, exist_ok=True)
    # Two first starts on one home race to create its database.
    with FileLock(home / "scenarium-start.lock"):
        may_vanish.acquire()
        running.start()
        while running.is_alive() and not server.started:
            time.sleep(0.02)
    gc.freeze()
    gc.enable()
    if server.started:
        with suppress(OSError):
            print(listener.getsockname()[1], file=port_line, flush=True)
        unwanted.wait()
        server.should_exit = True
        running.join(_SECONDS_TO_STOP)
    sys.stderr.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
