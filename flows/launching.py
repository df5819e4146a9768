"""Starting a flow, with Prefect or without."""

from collections.abc import Callable
from typing import TypeVar, cast

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")


def launch(work: Callable[[_Request], _Result], request: _Request, direct: bool) -> _Result:
    """A run that was not published fails its flow run, but is returned to the caller like any other."""
    if direct:
        return work(request)
    from scenarium.flows import production
    from scenarium.flows.server import prefect_server

    with prefect_server():
        try:
            return production.FLOWS[work](request)
        except production.NotPublishedError as error:
            return cast(_Result, error.result)
