"""Starting a flow, with Prefect or without."""

from collections.abc import Callable
from typing import TypeVar, cast

from scenarium.flows.head_start import may_name_a_server

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")


def launch(work: Callable[[_Request], _Result], request: _Request, direct: bool) -> _Result:
    """As a flow on the server that Prefect's settings name. With none, nobody would look at it there."""
    return launch_anywhere(work, request, direct or not names_a_server())


def launch_anywhere(work: Callable[[_Request], _Result], request: _Request, direct: bool) -> _Result:
    """On a temporary server if need be. A run that was not published fails its flow run, but is still returned."""
    if direct:
        return work(request)
    from scenarium.flows import production
    from scenarium.flows.server import prefect_server

    with prefect_server():
        try:
            return production.FLOWS[work](request)
        except production.NotPublishedError as error:
            return cast(_Result, error.result)


def names_a_server() -> bool:
    if not may_name_a_server():
        return False
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)
