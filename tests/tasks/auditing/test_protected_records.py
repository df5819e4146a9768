"""No command writes into a record, or builds on a run that its ledger contradicts."""

import json
from pathlib import Path

import pytest

import scenarium
from scenarium import DamagedRunError, InputError
from scenarium.data_contracts.runs.sealed import seal
from support.runs import DATE, small_config, small_run


@pytest.fixture
def run(tmp_path):
    return Path(small_run(small_config(tmp_path), tmp_path / "runs", overrides={"simulation.scenarios": 64}).run)


def edit_sealed(path, **changes):
    content = json.loads(path.read_text())
    path.write_bytes(seal({key: value for key, value in content.items() if key != "seal"} | changes))


def test_reports_packs_and_exports_leave_records_and_users_files_alone(run, tmp_path):
    for write in (
        lambda: scenarium.diff(run, run, report=run / "report.html"),
        lambda: scenarium.pack(run, run / "pack.zip"),
        lambda: scenarium.pack(run, tmp_path / "runs/ledger/00000002.json"),
    ):
        with pytest.raises(InputError, match="lies in a run"):
            write()
    scenarium.export(run, tmp_path / "esg", format="simbel")
    (tmp_path / "esg/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt"):
        scenarium.export(run, tmp_path / "esg", format="simbel", overwrite=True)
    with pytest.raises(InputError, match="comma"):
        scenarium.approve(run, by="Lee, Ann", key=tmp_path / "key")
    assert scenarium.verify(tmp_path / "runs").ok


def test_a_receipt_is_held_to_its_run_and_a_run_to_its_ledger(run, tmp_path):
    receipt = Path(scenarium.export(run, tmp_path / "set.csv", format="csv").receipt)
    edit_sealed(receipt, currency="USD", initial_shock={"equity": -0.1})
    (fault,) = scenarium.verify(tmp_path / "set.csv", out=tmp_path / "runs").faults
    assert "currency, initial_shock" in fault
    edit_sealed(run / "manifest.json", overrides=["simulation.seed=9"])
    (tmp_path / "p.toml").write_text('kind = "unit_linked"\npremium = 1\nterm = 1\nfund.equity = 1')
    with pytest.raises(DamagedRunError, match="ledger entry 1"):
        scenarium.value(run, tmp_path / "p.toml", direct=True)
    with pytest.raises(DamagedRunError, match="ledger entry 1"):
        scenarium.export(run, tmp_path / "other.csv", format="csv")


def test_a_last_day_with_fewer_quotes_than_the_day_before_draws_a_warning(tmp_path):
    config = small_config(tmp_path)
    rows = [f"2023-03-30,{m},0.03" for m in (1, 5, 20)] + [f"{DATE},{m},0.03" for m in (1, 5)]
    (tmp_path / f"{DATE}.csv").write_text("\n".join(["date,maturity,zero_rate", *rows]))
    assert any("2 quotes, and 2023-03-30 had 3" in finding.cause for finding in scenarium.check(config, DATE))
