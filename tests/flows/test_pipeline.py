import hashlib
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scenarium
from scenarium.data_contracts.runs import store
from support.commands import replace_in
from support.data import DATE, EXAMPLE, MARKET, QUICK


def quick_run(out, config=EXAMPLE, overrides=None, **options):
    return scenarium.run(config, DATE, out=out, overrides=QUICK | (overrides or {}), direct=True, **options)


def arrays(result):
    return scenarium.open_scenarios(result).load()


def test_the_example_is_published_with_every_file_in_its_manifest(example_run):
    run = Path(example_run.run)
    assert example_run.status == "published"
    assert run.parts[-3:] == ("eur", DATE, example_run.run_id)
    manifest = json.loads((run / "manifest.json").read_text())
    files = [path for path in run.rglob("*") if path.is_file() and path.name != "manifest.json"]
    assert manifest["files"] == {
        p.relative_to(run).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files
    }
    for kept in manifest["inputs"].values():
        assert (run / kept["kept_as"]).read_bytes() == (EXAMPLE.parent / kept["source"]).read_bytes()


def test_the_store_opens_with_plain_xarray_in_the_documented_schema(example_run):
    with warnings.catch_warnings(action="error"):
        data = xr.open_zarr(f"{example_run.run}/scenarios.zarr")
    assert dict(data.sizes) == {"scenario": 1000, "time": 51, "maturity": 34, "asset": 2}
    assert {name: "".join(dimension[0] for dimension in data[name].dims) for name in data.data_vars} == {
        "deflator": "st",
        "zero_coupon_price": "stm",
        "short_rate": "st",
        "cash_index": "st",
        "total_return_index": "sta",
        "income_yield": "sta",
        "cpi": "st",
        "real_zero_coupon_price": "stm",
        "initial_shock": "a",
    }
    assert all({"units", "long_name"} <= set(data[name].attrs) for name in data.variables)
    expected = {"valuation_date": DATE, "currency": "EUR", "measure": "risk_neutral", "sampling": "sobol"}
    assert data.attrs == expected | {"format_version": 1}
    assert (data.scenario[0], data.time[0], data.time[-1]) == (1, 0, 50)
    assert (data.total_return_index.sel(time=0, asset="equity") == 1).all()
    assert (data.initial_shock == 0).all()
    assert float(data.deflator.sel(time=10).mean()) == pytest.approx(1.0285**-10, rel=0.002)


def test_memory_gives_the_stored_scenarios(example_run, example_calibration):
    xr.testing.assert_identical(scenarium.simulate(example_calibration), arrays(example_run))


def test_workers_scheduler_and_chunks_change_no_number(tmp_path, cluster, monkeypatch):
    overrides = {"simulation.scenarios": 1100, "simulation.seed": 0}
    one = quick_run(tmp_path / "one", overrides=overrides, workers=1)
    two = quick_run(tmp_path / "two", overrides=overrides, workers=2)
    remote = quick_run(tmp_path / "cluster", overrides=overrides, scheduler=cluster)
    hashes = [json.loads(Path(result.run, "manifest.json").read_text())["files"] for result in (one, two, remote)]
    assert hashes[0] == hashes[1] == hashes[2]
    monkeypatch.setattr(store, "_FEWEST_CHUNKS", 2)
    coarse = arrays(quick_run(tmp_path / "coarse", overrides=overrides))
    assert coarse.deflator.encoding["chunks"] != arrays(one).deflator.encoding["chunks"]
    xr.testing.assert_identical(coarse, arrays(one))
    smaller = arrays(quick_run(tmp_path / "one", overrides={"simulation.seed": 0}))
    xr.testing.assert_identical(smaller, coarse.isel(scenario=slice(300)))


def test_the_id_follows_the_data_and_not_where_it_lies(tmp_path, config):
    first = quick_run(tmp_path)
    moved = quick_run(tmp_path, config)
    assert (moved.run, moved.reused, first.reused) == (first.run, True, False)
    replace_in(config.parent / MARKET / "curve.csv", "0.03472", "0.03473")
    assert quick_run(tmp_path, config).run != first.run


def test_single_precision_monthly_outputs_without_assets(tmp_path):
    overrides = {"simulation.dtype": "float32", "simulation.outputs_per_year": 4, "curve.method": "log_linear"}
    result = quick_run(tmp_path, overrides=overrides | {"assets": {}, "correlations": {}})
    data = arrays(result)
    assert (result.status, data.deflator.dtype, data.sizes["time"], data.sizes["asset"]) == (
        "published",
        np.float32,
        41,
        0,
    )


@pytest.mark.parametrize("damage", ["flip", "delete"])
def test_a_damaged_chunk_is_never_read_as_data(example_run, tmp_path, damage):
    run = shutil.copytree(example_run.run, tmp_path / "copy")
    chunk = run / "scenarios.zarr/deflator/c/1/0"
    if damage == "delete":
        chunk.unlink()
    else:
        content = bytearray(chunk.read_bytes())
        content[500] ^= 1
        chunk.write_bytes(content)
        with pytest.raises(ValueError, match="checksum"):
            xr.open_zarr(run / "scenarios.zarr").deflator.load()
    with pytest.raises(scenarium.DamagedRunError, match="deflator/c/1/0"):
        arrays(run)


def test_an_fsspec_url_takes_published_and_rejected_runs():
    assert arrays(quick_run("memory://runs")).sizes["scenario"] == 300
    rejected = quick_run("memory://runs", overrides={"validation.swaption_fit_bp": 1})
    assert rejected.run.startswith("memory://runs/.rejected/eur/")
    assert arrays(rejected).sizes["scenario"] == 300
