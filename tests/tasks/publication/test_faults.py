"""After any fault nothing half-made is visible, the ledger verifies, and the same command gives the same arrays."""

import errno
import json
import os
import sys
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.store import ScenarioStore
from scenarium.tasks.publication import lease
from support import crashes
from support.commands import answers, background, command, free_port, wait_until
from support.runs import DATE, REJECTED, chunk_hashes, ledger, small_config, small_run


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return small_config(tmp_path_factory.mktemp("inputs"))


@pytest.fixture(scope="module")
def undisturbed(config, tmp_path_factory):
    return small_run(config, tmp_path_factory.mktemp("undisturbed")).run


def assert_recovers(config, out, undisturbed, visible=0):
    assert len(scenarium.list_runs(out)) == visible
    assert scenarium.verify(out).ok
    assert chunk_hashes(small_run(config, out).run) == chunk_hashes(undisturbed)
    verified = scenarium.verify(out)
    assert (verified.faults, verified.notes, verified.runs) == ([], [], 1)
    assert [entry["event"] for entry in ledger(out)].count("published") == 1


@pytest.mark.parametrize(
    ("point", "calls_before", "visible"),
    [
        *((f"flows.pipeline.{stage}", 0, 0) for stage in ("ingest", "checked", "curves", "calibrate")),
        ("data_contracts.runs.receipts.Receipt.keep", 1, 0),
        *((f"flows.pipeline.{stage}", 0, 0) for stage in ("validate", "report", "publish")),
        ("tasks.publication.workspace.flush", 3, 0),
        ("data_contracts.runs.ledger.Ledger.append", 0, 1),
        ("data_contracts.runs.folder.Folder.clear", 0, 1),
    ],
)
def test_a_kill_at_any_stage(config, tmp_path, undisturbed, point, calls_before, visible):
    (tmp_path / ".staging").mkdir()
    assert crashes.exit_code(crashes.start(config, tmp_path, point, calls_before, workers=1)) == crashes.KILLED
    assert_recovers(config, tmp_path, undisturbed, visible)


def test_a_resumed_run_keeps_whole_chunks_and_redoes_a_damaged_one(config, tmp_path, undisturbed, monkeypatch):
    crashes.exit_code(crashes.start(config, tmp_path, "flows.pipeline.validate"))
    (chunk,) = tmp_path.glob(".staging/*/scenarios.zarr/deflator/c/1/0")
    chunk.write_bytes(chunk.read_bytes()[:100])
    chunk.with_name("0.partial").write_bytes(b"left over")
    written, write = [], ScenarioStore.write
    monkeypatch.setattr(ScenarioStore, "write", lambda self, n, block: written.append(n) or write(self, n, block))
    assert_recovers(config, tmp_path, undisturbed)
    assert written == [1]


@pytest.mark.parametrize("victim", ["deflator/c/1/0", "report.html", "manifest.json", ".draft"])
def test_a_full_disk(config, tmp_path, undisturbed, monkeypatch, victim):
    def failing(owner, method, name_of):
        original = getattr(owner, method)

        def write(self, *args):
            if name_of(self, *args).endswith(victim):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return original(self, *args)

        monkeypatch.setattr(owner, method, write)

    failing(Folder, "write", lambda _, name, content: name)
    failing(Path, "write_bytes", lambda path, content: path.name)
    done = command("run", config, "--date", DATE, "--out", tmp_path, "--direct")
    assert (done.exit_code, "No space left on device" in done.stderr) == (1, True)
    monkeypatch.undo()
    assert [entry["event"] for entry in ledger(tmp_path)] == ([] if victim == ".draft" else ["failed"])
    assert_recovers(config, tmp_path, undisturbed, visible=victim == ".draft")


def test_the_same_run_twice_and_another_all_at_once(config, tmp_path, undisturbed):
    seeds = (1, 1, 2)
    processes = [crashes.start(config, tmp_path, overrides={"simulation.seed": seed}) for seed in seeds]
    assert [crashes.exit_code(process) for process in processes] == [0, 0, 0]
    assert scenarium.verify(tmp_path).ok
    assert [entry["event"] for entry in ledger(tmp_path)] == ["published", "published"]
    assert chunk_hashes(small_run(config, tmp_path).run) == chunk_hashes(undisturbed)


def test_many_writers_make_one_chain(tmp_path):
    book = Ledger(Folder.at(tmp_path))
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: book.append(lambda _: {"event": "failed", "note": str(n)}), range(30)))
    assert book.read().faults == []
    assert sorted(int(entry.note) for entry in book.read().entries) == list(range(30))


def test_a_dask_worker_is_killed(config, tmp_path, cluster):
    overrides = {"simulation.scenarios": 20_000, "simulation.years": 10, "simulation.steps_per_year": 200}
    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        victim = next(iter(client.run(os.getpid).values()))
        running = pool.submit(small_run, config, tmp_path / "a", overrides=overrides, scheduler=cluster)
        wait_until(lambda: list(tmp_path.glob("a/.staging/*.progress/*")))
        os.kill(victim, crashes.KILL)
        assert not running.done()
        survivor = running.result()
    assert scenarium.verify(tmp_path / "a").ok
    assert chunk_hashes(survivor.run) == chunk_hashes(small_run(config, tmp_path / "b", overrides=overrides).run)


@pytest.fixture(scope="module")
def s3(tmp_path_factory, cluster):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    settings = {"AWS_ENDPOINT_URL": url, "AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test-secret"}
    settings |= {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
    words = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with background(words, tmp_path_factory.mktemp("s3") / "log"), pytest.MonkeyPatch.context() as patch:
        wait_until(lambda: answers(url))
        urllib.request.urlopen(urllib.request.Request(f"{url}/bucket", method="PUT")).close()
        for name, value in settings.items():
            patch.setenv(name, value)
        with Client(cluster, set_as_default=False) as client:
            client.wait_for_workers(2)
            client.run(exec, f"import os; os.environ.update({settings})")
        yield "s3://bucket"


def test_a_cluster_writes_to_an_object_store_all_or_nothing(config, undisturbed, s3, cluster, monkeypatch):
    out = f"{s3}/runs"
    killed = crashes.start(config, out, "data_contracts.runs.folder.Folder.create", 1, scheduler=cluster)
    assert crashes.exit_code(killed) == crashes.KILLED
    assert any(name.endswith("report.html") for name in Folder.at(out).files())
    assert scenarium.list_runs(out) == []
    assert scenarium.verify(out).ok

    monkeypatch.setattr(lease, "SILENCE_SECONDS", 5)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: small_run(config, out, scheduler=cluster), range(2))
    assert (first.run == second.run, first.reused != second.reused) == (True, True)
    xr.testing.assert_identical(scenarium.open_scenarios(first).load(), scenarium.open_scenarios(undisturbed).load())

    rejected = small_run(config, out, overrides=REJECTED)
    assert (rejected.status, rejected.run.startswith(f"{out}/.rejected/")) == ("rejected", True)
    verified = scenarium.verify(out)
    assert (verified.faults, verified.runs) == ([], 2)
    assert json.loads(Folder.at(out).read("ledger/00000002.json"))["event"] == "rejected"
