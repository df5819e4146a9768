import json
import sys
import urllib.request

import pytest

from support.commands import answers, background, flags, free_port, in_new_process, wait_until
from support.data import DATE, EXAMPLE, QUICK

STAGES = {"ingest", "check", "curves", "calibrate", "simulate", "validate", "report", "publish"}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    words = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]
    home = tmp_path_factory.mktemp("server")
    with background(words, home / "log", PREFECT_HOME=str(home)):
        wait_until(lambda: answers(f"{url}/health"))
        yield url


def query(api, what, **filters):
    request = urllib.request.Request(
        f"{api}/{what}/filter", json.dumps(filters).encode(), {"Content-Type": "application/json"}
    )
    with urllib.request.urlopen(request) as reply:
        return json.load(reply)


def test_a_configured_server_shows_the_run_its_tasks_and_a_summary(api, tmp_path):
    done = in_new_process(
        "run", EXAMPLE, "--date", DATE, "--out", tmp_path, "--json", *flags(QUICK), PREFECT_API_URL=api
    )
    assert done.returncode == 0, done.stderr
    with (tmp_path / json.loads(done.stdout)["run"] / "manifest.json").open() as file:
        this_run = {"id": {"any_": [json.load(file)["prefect_flow_run"]]}}
    assert [run["state_type"] for run in query(api, "flow_runs", flow_runs=this_run)] == ["COMPLETED"]
    tasks = query(api, "task_runs", flow_runs=this_run)
    assert {(task["name"].split("-")[0], task["state_type"]) for task in tasks} == {
        (name, "COMPLETED") for name in STAGES
    }
    assert "martingale gap" in query(api, "artifacts", flow_runs=this_run)[0]["data"]


def test_with_no_server_it_starts_its_own_and_a_mistake_prints_no_traceback(tmp_path):
    done = in_new_process(
        "run", EXAMPLE, "--date", "2023-04-30", "--out", tmp_path / "runs", PREFECT_HOME=str(tmp_path)
    )
    assert done.returncode == 2
    assert "temporary Prefect server" in done.stderr
    assert "market/2023-04-30/curve.csv: The file does not exist" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_server_that_is_not_there_is_a_usage_error(tmp_path):
    done = in_new_process(
        "run", EXAMPLE, "--date", DATE, "--out", tmp_path, PREFECT_API_URL=f"http://127.0.0.1:{free_port()}/api"
    )
    assert (done.returncode, "No Prefect server answers" in done.stderr) == (2, True)
