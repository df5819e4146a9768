import gc
import os

import pytest
from hypothesis import settings
from matplotlib.figure import Figure

import scenarium
from support.data import DATE, EXAMPLE, on_sobol

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# As in the command: walking the libraries' objects again and again would take a tenth of the time.
gc.set_threshold(100_000, 5, 5)

_SAVE_FIGURE = Figure.savefig
_NOT_RENDERING = ("tables", "estimation", "calibration", "stressing", "simulation", "valuation", "exchange")


@pytest.fixture(scope="session", autouse=True)
def _own_prefect_home(tmp_path_factory):
    """No test may reach the Prefect server or the profile of whoever runs it."""
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    for name in ("PREFECT_API_URL", "PREFECT_API_KEY", "PREFECT_PROFILE"):
        os.environ.pop(name, None)


@pytest.fixture
def config(tmp_path):
    """A copy of the example that a test may edit."""
    return on_sobol(scenarium.copy_example(tmp_path / "example"))


@pytest.fixture(scope="session")
def example_calibration():
    return scenarium.calibrate(EXAMPLE, DATE)


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", _SAVE_FIGURE)
        return scenarium.run(EXAMPLE, DATE, out=tmp_path_factory.mktemp("runs"), direct=True)


@pytest.fixture(scope="session")
def cluster():
    """The address of a dask cluster of two worker processes."""
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as started:
        yield started.scheduler_address


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Rendering charts is half of a small run. The stages' own tests plot them and stop there; all others render."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.parent.name in _NOT_RENDERING:
            patch.setattr(Figure, "savefig", lambda *_, **__: None)
        return (yield)


def pytest_collection_finish():
    gc.freeze()


def pytest_collection_modifyitems(items):
    """The files that take longest go first, so that the workers finish together."""
    slow = ("test_prefect.py", "test_faults.py", "test_docs.py")
    items.sort(key=lambda item: item.path.name not in slow)
