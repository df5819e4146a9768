"""Real Prefect servers. The shared one, its worker and its cluster run the compose file's own commands."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import httpx
import pytest
import yaml

import scenarium
from support.commands import answers, background, command_line, free_port, in_new_process, wait_until
from support.data import ROOT
from support.runs import DATE, ledger, small_config, write_curve
from support.servers import web_server
from support.systems import not_on_windows

STAGES = ["ingest", "check", "curves", "calibrate", "simulate", "validate", "report", "publish"]
PAGE = 20  # rows in a reply; Prefect's usual 200 would take ten times as long to fill
SERVICES = yaml.safe_load((ROOT / "deployments" / "compose.yaml").read_text())["services"]


class Stack:
    def __init__(self, folder, exits):
        self.folder, self.exits, self.ports = folder, exits, {"4200": str(free_port()), "8786": str(free_port())}
        self.api = f"http://127.0.0.1:{self.ports['4200']}/api"
        self.config, self.out = small_config(folder / "data"), folder / "data" / "runs"
        shutil.copytree(ROOT / "deployments", folder / "deployments")

    def on_this_machine(self, text):
        for old, new in {"0.0.0.0": "127.0.0.1", "//server": "//127.0.0.1", "//scheduler": "//127.0.0.1"}.items():
            text = text.replace(old, new)
        for old, new in self.ports.items():
            text = text.replace(f":{old}", f":{new}").replace(f"--port {old}", f"--port {new}")
        return text.replace("/data", f"{self.folder}/data").replace("/prefect", f"{self.folder}/prefect")

    def start(self, name, *more, **settings):
        settings |= {key: self.on_this_machine(value) for key, value in SERVICES[name]["environment"].items()}
        settings["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        words = [*shlex.split(self.on_this_machine(SERVICES[name]["command"])), *more]
        return self.exits.enter_context(
            background(words, self.folder / f"{name}.log", self.folder / "deployments", **settings)
        )


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with ExitStack() as exits:
        started = Stack(tmp_path_factory.mktemp("stack"), exits)
        started.start("server", PREFECT_SERVER_API_DEFAULT_LIMIT=str(PAGE))
        wait_until(lambda: answers(f"{started.api}/health"))
        yield started


def post(api, path, **body):
    return httpx.post(f"{api}/{path}", json=body, timeout=60).raise_for_status().json()


def schedule_run(api, deployment, at, **parameters):
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": at}}
    return post(api, f"deployments/{deployment['id']}/create_flow_run", state=state, parameters=parameters)["id"]


def final_state(api, flow_run):
    def state():
        found = httpx.get(f"{api}/flow_runs/{flow_run}", timeout=60).json()["state"]
        return found["type"] in ("COMPLETED", "FAILED", "CRASHED") and found

    return wait_until(state, 300)


def test_a_configured_server_shows_the_stages_in_order_their_warnings_a_summary_and_the_report(stack, tmp_path):
    changes = ["--set", "checks.jump.waive=100% sure", "--set", "schedule.out_url=https://reports.example/esg/"]
    words = ["run", stack.config, "--date", DATE, "--out", tmp_path, "--json", *changes]
    done = in_new_process(*words, PREFECT_API_URL=stack.api)
    assert done.returncode == 0, done.stderr
    manifest = json.loads(Path(json.loads(done.stdout)["run"], "manifest.json").read_text())
    this_run = {"id": {"any_": [manifest["prefect_flow_run"]]}}
    assert final_state(stack.api, manifest["prefect_flow_run"])["type"] == "COMPLETED"
    tasks = post(stack.api, "task_runs/filter", flow_runs=this_run)
    assert {(task["name"].split("-")[0], task["state_type"]) for task in tasks} == {
        (name, "COMPLETED") for name in STAGES
    }
    names = {task["id"]: task["name"].split("-")[0] for task in tasks}
    nodes = httpx.get(f"{stack.api}/flow_runs/{manifest['prefect_flow_run']}/graph-v2", timeout=60).json()["nodes"]
    assert {(names[id], names[child["id"]]) for id, node in nodes for child in node["children"]} == {*pairwise(STAGES)}
    assert [names[task["id"]] for task in tasks if task["state_name"] == "Warned"] == ["check"]
    logs = post(stack.api, "logs/filter", logs={"flow_run_id": this_run["id"], "level": {"ge_": 30}})
    assert [(names[log["task_run_id"]], "100% sure" in log["message"]) for log in logs] == [("check", True)]
    shown = {artifact["key"]: artifact["data"] for artifact in post(stack.api, "artifacts/filter", flow_runs=this_run)}
    assert "martingale gap" in shown["scenarium-summary"]
    assert (
        shown["scenarium-report"]
        == f"[Report](https://reports.example/esg/test/{DATE}/{manifest['run_id']}/report.html)"
    )

    (product := tmp_path.with_name("savings.toml")).write_text(
        'kind = "unit_linked"\npremium = 1\nterm = 2\nfund.equity = 1'
    )
    valued = in_new_process("value", json.loads(done.stdout)["run"], product, PREFECT_API_URL=stack.api)
    assert valued.returncode == 0, valued.stderr
    assert final_state(stack.api, ledger(tmp_path)[-1]["prefect_flow_run"])["type"] == "COMPLETED"


MANY_TASKS = f"""
from prefect import flow
from scenarium.flows import server
from scenarium.tasks.stage import as_task, recorded_flow_run

@flow
def many():
    for number in range({PAGE + 1}):
        as_task("step", lambda: number)
    return recorded_flow_run()

server._SECONDS_FOR_HISTORY = 10**6
with server.prefect_server():
    print(many())
"""


def test_the_history_of_more_than_a_page_of_tasks_is_waited_for_only_until_it_is_there(stack):
    settings = os.environ | {"PREFECT_API_URL": stack.api}
    printed = subprocess.check_output([sys.executable, "-c", MANY_TASKS], env=settings, text=True, timeout=200)
    completed = {"task_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
    assert post(stack.api, "task_runs/count", flow_runs={"id": {"any_": [printed.strip()]}}, **completed) == PAGE + 1


@not_on_windows("paths like those of the compose file")
def test_the_deployments_publish_a_late_scheduled_run_and_complete_a_backfill(stack):
    stack.start("scheduler")
    stack.start("dask-worker", "--host", "127.0.0.1")
    assert stack.start("register").wait(200) == 0, (stack.folder / "register.log").read_text()
    deployments = {deployment["name"]: deployment for deployment in post(stack.api, "deployments/filter")}
    assert deployments["monthly"]["schedules"][0]["schedule"]["cron"] == "0 6 3 * *"
    for month in ("2022-11-30", "2022-12-31"):
        write_curve(stack.config.parent, month)
    monthly = schedule_run(stack.api, deployments["monthly"], "2023-04-03T06:00:00Z")
    range_ = {"first": "2022-11-01", "last": "2022-12-31", "parallel": 1}
    backfill = schedule_run(stack.api, deployments["backfill"], "2023-04-03T06:00:00Z", **range_)
    stack.start("worker")

    assert [final_state(stack.api, run)["type"] for run in (monthly, backfill)] == ["COMPLETED", "COMPLETED"]
    made = {entry["valuation_date"]: entry["prefect_flow_run"] for entry in ledger(stack.out)}
    assert made == {DATE: monthly, "2022-11-30": backfill, "2022-12-31": backfill}
    assert scenarium.verify(stack.out).ok
    links = post(stack.api, "artifacts/filter", artifacts={"key": {"any_": ["scenarium-report"]}})
    by_run = {link["flow_run_id"]: link["data"] for link in links}
    assert by_run[monthly] == f"[Report]({next(stack.out.glob(f'test/{DATE}/*/report.html')).as_uri()})"
    assert by_run[backfill] == f"[Report]({next(stack.out.glob('.history/*.html')).as_uri()})"


@pytest.fixture
def webhook():
    with web_server() as server:
        yield server


@not_on_windows("signal by which a test could stop it in good order")
def test_serve_needs_no_other_set_up_and_a_rejected_run_fails_and_calls_the_webhook(tmp_path, webhook):
    config, port = small_config(tmp_path, 'schedule = { cron = "0 7 5 * *", webhook = "${HOOK}" }'), free_port()
    api = f"http://127.0.0.1:{port}/api"
    words = command_line(
        "serve", config, "--out", tmp_path / "out", "--port", port, "--set", "rates.swaptions=swaptions.csv"
    )
    settings = {"HOOK": f"http://127.0.0.1:{webhook.server_port}/t0ken", "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with background(words, tmp_path / "log", **settings):
        (deployment,) = wait_until(lambda: answers(f"{api}/health") and post(api, "deployments/filter"))
        assert deployment["schedules"][0]["schedule"]["cron"] == "0 7 5 * *"
        state = final_state(api, schedule_run(api, deployment, "2023-04-05T07:00:00Z"))
    assert (state["type"], "The gate rejected" in state["message"]) == ("FAILED", True)
    assert [(call["status"], call["date"]) for call in webhook.received] == [("rejected", DATE)]
    assert not any(word in (tmp_path / "log").read_text() for word in ("t0ken", "UserWarning"))
    wait_until(lambda: not answers(f"{api}/health"), 30)


def test_with_no_server_it_starts_its_own_and_a_mistake_prints_no_traceback(tmp_path):
    done = in_new_process("run", small_config(tmp_path), "--date", "2023-04-30", "--out", tmp_path / "runs")
    assert done.returncode == 2
    assert "temporary Prefect server" in done.stderr
    assert "2023-04-30.csv: The file does not exist" in done.stderr
    assert "Traceback" not in done.stderr


FROM_PYTHON = """
import sys, scenarium
from scenarium.flows import head_start, production
print(scenarium.run(sys.argv[1], sys.argv[2], out=sys.argv[3]).status, head_start.temporary_server().api, flush=True)
input()
"""


def test_from_python_no_library_logs_a_line_and_a_kill_leaves_no_server(tmp_path):
    words = [sys.executable, "-c", FROM_PYTHON, small_config(tmp_path), DATE, tmp_path / "runs"]
    settings = {key: value for key, value in os.environ.items() if key != "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, env=settings, text=True, **pipes) as process:
        status, api = process.stdout.readline().split()
        flow_run = ledger(tmp_path / "runs")[0]["prefect_flow_run"]
        assert (status, final_state(api, flow_run)["type"]) == ("published", "COMPLETED")
        assert post(api, "task_runs/count", flow_runs={"id": {"any_": [flow_run]}}) == len(STAGES)
        process.kill()
        assert process.stderr.read() == ""
    wait_until(lambda: not answers(f"{api}/health"), 60)


def test_a_server_that_is_not_there_is_a_usage_error(tmp_path):
    absent = f"http://127.0.0.1:{free_port()}/api"
    done = in_new_process("run", small_config(tmp_path), "--date", DATE, "--out", tmp_path, PREFECT_API_URL=absent)
    assert (done.returncode, "No Prefect server answers" in done.stderr) == (2, True)
