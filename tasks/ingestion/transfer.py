"""Reading one location, with a size limit, a time-out, and retries of the faults that pass."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import fsspec
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.findings import MISSING, UNAVAILABLE, Finding, InputError
from scenarium.data_contracts.locations import is_url, windows_hint

if TYPE_CHECKING:
    import httpx

_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LONGEST_WAIT = 120.0
CONFIG_FOLDER = "the configuration's folder"


class _PassingFaultError(Exception):
    def __init__(self, what: str, wait: float = 0.0) -> None:
        super().__init__(what)
        self.wait = wait


def missing(shown: str, cause: str, remedy: str = "Check the valuation date and the name.") -> InputError:
    return InputError([Finding(shown, "", cause, remedy, check=MISSING)])


def read_location(location: str, shown: str, settings: SourcesConfig, most: int = 0) -> bytes:
    """`location` has its secrets filled in. Only `shown`, and never a library's message, reaches an error."""
    most = most or limits.FILE_BYTES
    if not is_url(location):
        content = _read_path(Path(location), shown, most)
    elif location.startswith(("http://", "https://")):
        content = _with_retries(lambda: _read_http(location, shown, settings.timeout, most), shown, settings)
    else:
        content = _with_retries(lambda: _read_fsspec(location, shown, settings.timeout, most), shown, settings)
    if len(content) > most:
        raise limits.beyond(shown, "bytes", most)
    if not content.strip():
        raise missing(shown, "It is empty.", "Check that the data for this date have been published or copied whole.")
    return content


def _with_retries(read: Callable[[], bytes], shown: str, settings: SourcesConfig) -> bytes:
    def wait(state: RetryCallState) -> float:
        asked = getattr(state.outcome and state.outcome.exception(), "wait", 0.0)
        return min(max(wait_exponential(settings.backoff)(state), asked), _LONGEST_WAIT)

    attempts, passing = settings.retries + 1, retry_if_exception_type(_PassingFaultError)
    try:
        return Retrying(stop=stop_after_attempt(attempts), wait=wait, retry=passing, reraise=True)(read)
    except _PassingFaultError as fault:
        cause = f"It could not be fetched in {attempts} attempts: {fault}."
        remedy = "Try later, or raise sources.timeout or sources.retries."
        raise InputError([Finding(shown, "", cause, remedy, check=UNAVAILABLE)]) from None


def _read_path(path: Path, shown: str, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read() if 0 < path.stat().st_size <= most else file.read(most + 1)
    except FileNotFoundError:
        remedy = f"Check the valuation date and the path; a table's path starts at {CONFIG_FOLDER}."
        raise missing(shown, "The file does not exist.", windows_hint(shown) + remedy) from None
    except (OSError, ValueError) as error:
        cause = f"The file cannot be read: {getattr(error, 'strerror', 'its name is not valid')}."
        raise InputError.at(shown, "", cause, "Check the path and its permissions.") from None


def _read_http(url: str, shown: str, timeout: float, most: int) -> bytes:
    import httpx  # slow to import, and most runs fetch nothing

    deadline, content = time.monotonic() + timeout, bytearray()
    try:
        with httpx.stream("GET", url, timeout=timeout, follow_redirects=True) as reply:
            _check_status(reply, shown)
            for piece in reply.iter_bytes():
                content += piece
                if len(content) > most:
                    break
                if time.monotonic() > deadline:
                    raise _PassingFaultError("the download timed out")
    except httpx.InvalidURL:
        raise InputError.at(shown, "", "This is not a valid URL.", "Correct it.") from None
    except httpx.HTTPError as error:
        raise _PassingFaultError(type(error).__name__) from None
    return bytes(content)


def _check_status(reply: "httpx.Response", shown: str) -> None:
    answer = f"the server answered {reply.status_code}"
    if reply.status_code in _PASSING_STATUSES:
        wait = reply.headers.get("retry-after", "")
        raise _PassingFaultError(answer, float(wait) if wait.replace(".", "", 1).isdecimal() else 0.0)
    if reply.status_code == 404:
        raise missing(shown, f"Nothing is there: {answer}.")
    if not reply.is_success:
        raise InputError.at(shown, "", f"The request was refused: {answer}.", "Check the address and the credentials.")


def _read_fsspec(url: str, shown: str, timeout: float, most: int) -> bytes:
    options = (
        {"config_kwargs": {"connect_timeout": timeout, "read_timeout": timeout}} if url.startswith("s3://") else {}
    )
    try:
        filesystem, path = fsspec.core.url_to_fs(url, **options)
        filesystem.invalidate_cache()
        with filesystem.open(path, "rb") as file:
            return bytes(file.read(most + 1))
    except FileNotFoundError:
        raise missing(shown, "The file does not exist.") from None
    except (ImportError, ValueError, PermissionError, IsADirectoryError) as error:
        remedy = "Check the URL and the credentials, and install that store's fsspec package (s3fs for s3://)."
        raise InputError.at(shown, "", f"It cannot be opened ({type(error).__name__}).", remedy) from None
    except Exception as error:  # each store has its own classes for a lost connection
        raise _PassingFaultError(type(error).__name__) from None
