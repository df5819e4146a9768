import datetime as dt
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

import scenarium
from support.commands import command, command_line
from support.runs import chunk_hashes, ledger, small_config, write_curve

MONTHS = ["2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30"]


def test_a_bad_month_fails_alone_and_running_again_does_only_what_is_missing(tmp_path):
    config, out = small_config(tmp_path), tmp_path / "out"
    for month, rate in zip(MONTHS, (-0.005, 0.002, 0.004, 4.1), strict=True):
        write_curve(tmp_path, month, rate)
    words = ("backfill", config, "--from", "2023-01-15", "--to", "2023-05-30", "--out", out, "--direct", "--json")

    done = command(*words, "--parallel", 2)
    months = json.loads(done.stdout)["months"]
    assert [(month["date"], month["status"]) for month in months] == list(
        zip(MONTHS, 3 * ["published"] + ["failed"], strict=True)
    )
    assert (done.exit_code, "2023-04-30 failed: 2023-04-30.csv, row 2" in done.stderr) == (2, True)
    assert "3 of 4 month-ends published" in Path(json.loads(done.stdout)["report"]).read_text()

    write_curve(tmp_path, MONTHS[3], 0.0041)
    done = command(*words, "--parallel", 1)
    assert (done.exit_code, [month["reused"] for month in json.loads(done.stdout)["months"]]) == (
        0,
        [True, True, True, False],
    )
    assert sorted(entry["event"] for entry in ledger(out)) == ["failed", *4 * ["published"]]
    assert scenarium.verify(out).ok

    write_curve(tmp_path, MONTHS[3], 0.0042)
    correction = scenarium.run(config, MONTHS[3], out=out, direct=True)
    assert "superseded" not in command(*words).stderr
    write_curve(tmp_path, MONTHS[3], 0.0041)
    withdrawn = f"superseded by {correction.run_id}"
    assert withdrawn in command(*words).stderr
    assert withdrawn in scenarium.run(config, MONTHS[3], out=out, direct=True).findings[-1].cause

    assert scenarium.diff(months[1]["run"], months[2]["run"])["settings"]["curve.ufr"] == (0.036, 0.0345)
    alone = scenarium.run(config, MONTHS[2], out=tmp_path / "alone", direct=True)
    assert (alone.run_id, chunk_hashes(alone.run)) == (Path(months[2]["run"]).name, chunk_hashes(months[2]["run"]))


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="It needs process groups.")
def test_ctrl_c_ends_a_backfill_in_one_line_and_records_no_failure(tmp_path):
    config, out = small_config(tmp_path), tmp_path / "out"
    for month in range(1, 13):
        write_curve(tmp_path, dt.date(2022 + month // 12, month % 12 + 1, 1) - dt.timedelta(1))
    words = command_line("backfill", config, "--from", "2022-01-01", "--to", "2022-12-31", "--out", out, "--direct")
    with subprocess.Popen(
        [*words, "--parallel", "2", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        assert any("published (" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        printed, told = process.communicate(timeout=120)
    assert (process.returncode, json.loads(printed)) == (130, {"status": "interrupted"})
    assert ("Interrupted." in told, "Traceback" in told) == (True, False)
    assert {entry["event"] for entry in ledger(out)} == {"published"}


def test_no_date_sees_later_data_and_an_undated_table_is_pointed_out(tmp_path):
    config = small_config(tmp_path)
    (tmp_path / "all.csv").write_text("date,1,20\n2023-01-31,0.01,0.02\n2023-02-01,0.09,0.09\n2023-02-28,0.015,0.02\n")
    (tmp_path / "swaptions.csv").write_text("expiry,tenor,normal_vol\n1,1,0.01\n")
    overrides = ("--set", "curve.file=all.csv", "--set", "rates.swaptions=swaptions.csv", "--out", tmp_path / "out")
    done = command("backfill", config, "--from", MONTHS[0], "--to", MONTHS[1], "--direct", "--parallel", 1, *overrides)
    prices = [
        scenarium.open_scenarios(run.run).zero_coupon_price[0, 0, 0] for run in scenarium.list_runs(tmp_path / "out")
    ]
    assert [round(1 / float(price) - 1, 10) for price in prices] == [0.01, 0.015]
    assert ("swaptions.csv has no dates" in done.stderr, "all.csv has no dates" in done.stderr) == (True, False)


def test_a_range_without_a_month_end_is_a_usage_error(tmp_path):
    assert (
        command("backfill", small_config(tmp_path), "--from", "2023-03-01", "--to", "2023-03-30", "--direct").exit_code
        == 2
    )


def test_asking_again_starts_nothing_but_still_finds_a_changed_file_or_input(tmp_path, monkeypatch):
    config, out = small_config(tmp_path), tmp_path / "out"
    write_curve(tmp_path, MONTHS[1])
    words = ("backfill", config, "--from", MONTHS[1], "--to", MONTHS[2], "--out", out, "--parallel", 1)
    first = json.loads(command(*words, "--direct", "--json").stdout)

    again = command(*words, "--json")
    assert "temporary Prefect server" not in again.stderr
    assert json.loads(again.stdout) == first | {"months": [month | {"reused": True} for month in first["months"]]}

    chunk = Path(first["months"][0]["run"], "scenarios.zarr/deflator/c/0/0")
    chunk.write_bytes(chunk.read_bytes()[::-1])
    write_curve(tmp_path, MONTHS[2], 0.031)
    done = command(*words, "--direct")
    assert (done.exit_code, "deflator/c/0/0 is missing or changed" in done.stderr) == (1, True)
    assert f"{MONTHS[2]} published (2 of 2)" in done.stderr
