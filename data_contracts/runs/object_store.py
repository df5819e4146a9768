"""Object stores, through fsspec. Only a URL brings this in: the import is slow."""

from typing import Any

import fsspec
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_random_exponential


def opened(url: str) -> tuple[Any, str]:
    filesystem, path = fsspec.core.url_to_fs(url)
    filesystem.invalidate_cache()
    return filesystem, path


def _s3_code(error: BaseException) -> str | None:
    """s3fs turns a reply into a plain OSError, whose cause keeps the code."""
    response = getattr(error.__cause__, "response", None)
    return response.get("Error", {}).get("Code") if isinstance(response, dict) else None


# AWS answers 409 while another write of that name is under way; only a further try tells which of the two won.
@retry(
    retry=retry_if_exception(lambda error: _s3_code(error) in ("ConditionalRequestConflict", "409")),
    stop=stop_after_attempt(8),
    wait=wait_random_exponential(0.05, max=2),
    reraise=True,
)
def put_if_absent(filesystem: Any, path: str, content: bytes) -> None:
    try:
        filesystem.pipe_file(path, content, mode="create")
    except OSError as error:
        # s3fs knows a taken name only by a 412 that names the condition, and MinIO's does not.
        if _s3_code(error) in ("PreconditionFailed", "412"):
            raise FileExistsError(path) from None
        raise
