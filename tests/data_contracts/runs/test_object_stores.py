"""moto, made to answer a conditional write as MinIO and as AWS do."""

import re
import urllib.request

import fsspec
import pytest
from moto.server import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from support.runs import small_config
from support.servers import running


@pytest.fixture(scope="module")
def store():
    """Each of `refusals` answers one conditional write. A 412 does not name its condition."""
    moto = create_backend_app("s3")

    @Request.application
    def answer(request):
        if "If-None-Match" in request.headers and server.refusals:
            request.get_data()
            status, code = server.refusals.pop()
            return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)
        reply = Response.from_app(moto, request.environ)
        if reply.status_code == 412:
            server.taken += 1
            reply.set_data(re.sub(rb"<Condition>.*</Condition>", b"", reply.get_data()))
        return reply

    with running(make_server("127.0.0.1", 0, answer, threaded=True)) as server, pytest.MonkeyPatch.context() as patch:
        server.refusals, server.taken = [], 0
        settings = {"ENDPOINT_URL": server.url, "ACCESS_KEY_ID": "test", "SECRET_ACCESS_KEY": "test-secret"}
        for name, value in (settings | {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}).items():
            patch.setenv(f"AWS_{name}", value)
        urllib.request.urlopen(urllib.request.Request(f"{server.url}/other", method="PUT")).close()
        # Otherwise fsspec could hand back an instance that another test made for its own server.
        patch.setitem(fsspec.config.conf, "s3", {"endpoint_url": server.url})
        yield server


def test_a_backfill_can_be_repeated_where_a_412_names_no_condition(store, tmp_path):
    config, out, store.taken = small_config(tmp_path), "s3://other/runs", 0
    first, again = (scenarium.backfill(config, "2023-03-01", "2023-03-31", out=out, direct=True) for _ in range(2))
    assert (again.report, again.months[0].reused, store.taken) == (first.report, True, 1)
    assert scenarium.verify(out).ok


def test_a_conflict_is_tried_again_until_it_is_known_who_won(store):
    folder = Folder.at("s3://other/conflicts")
    for content, is_created in ((b"first", True), (b"second", False)):
        store.refusals = [(409, "ConditionalRequestConflict")] * 2
        assert (folder.create("entry", content, folder), store.refusals) == (is_created, [])
    assert folder.read("entry") == b"first"


def test_any_other_refusal_is_an_error_at_once(store):
    folder, store.refusals = Folder.at("s3://other/refusals"), [(403, "AccessDenied")]
    with pytest.raises(PermissionError):
        folder.create("entry", b"", folder)
