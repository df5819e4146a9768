"""One writer at a time in an object store, or on a share that has no locks."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from scenarium.data_contracts.runs.folder import Folder

_HEARTBEAT_SECONDS = 2.0
# A holder that has been silent this long, by the waiter's own clock, is taken for dead.
SILENCE_SECONDS = 30.0
_RELEASED = b"released"


@contextmanager
def leased(folder: Folder) -> Iterator[None]:
    """Leases are numbered and each is created only if absent, so of two who take one over, one wins."""
    name = _acquire(folder)
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(_HEARTBEAT_SECONDS):
            with suppress(Exception):  # a missed beat is made up for by the next
                folder.write(name, uuid.uuid4().bytes)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        stop.set()
        heart.join()
        folder.write(name, _RELEASED)


def _acquire(folder: Folder) -> str:
    seen, since = None, time.monotonic()
    while True:
        names = [name for name in folder.files() if name.isdecimal()]
        state = folder.read_if_there(names[-1]) if names else _RELEASED
        if state != seen:
            seen, since = state, time.monotonic()
        if state == _RELEASED or time.monotonic() - since > SILENCE_SECONDS:
            name = f"{int(names[-1]) + 1 if names else 1:08d}"
            if folder.create(name, uuid.uuid4().bytes, folder.parent):
                return name
        time.sleep(_HEARTBEAT_SECONDS / 4)
