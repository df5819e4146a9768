import asyncio
import inspect
import pickle

import numpy as np
import pytest
import zarr
from zarr.abc.store import OffsetByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import default_buffer_prototype

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.hashed_store import CheckedStore

KEY, PROTOTYPE = "c/1", default_buffer_prototype()
ARGUMENTS = {
    "key": KEY,
    "prefix": "c",
    "prototype": PROTOTYPE,
    "key_ranges": [(KEY, None)],
    "byte_ranges": [RangeByteRequest(0, 4)],
    "requests": [(KEY, PROTOTYPE, None)],
}
# Found by name, so that a way of reading that a later zarr adds is tried too.
READERS = [name for name in dir(CheckedStore) if name.lstrip("_").startswith(("get", "read")) and name[:2] != "__"]
PIPELINES = [name for name in dir(zarr.core.codec_pipeline) if name in ("BatchedCodecPipeline", "FusedCodecPipeline")]


@pytest.fixture
def store(tmp_path):
    zarr.create_array(tmp_path, data=np.arange(8.0), chunks=(4,), fill_value=np.nan, compressors=None)
    folder = Folder.at(tmp_path)
    return CheckedStore(folder, {name: sha256(folder.read(name)) for name in folder.files()})


@pytest.fixture(params=["deleted", "changed"])
def damaged(request, store, tmp_path):
    (tmp_path / KEY).unlink()
    if request.param == "changed":
        (tmp_path / KEY).write_bytes(np.zeros(4).tobytes())
    return store


async def read_to_the_end(method, arguments):
    result = method(**arguments)
    if inspect.isasyncgen(result):
        return [item async for item in result]
    return await result if inspect.isawaitable(result) else result


def test_no_method_reads_past_the_check(damaged):
    methods = [getattr(damaged, name) for name in READERS if name not in ("read_only", "_read_only", "getsize_prefix")]
    assert {"get", "get_sync", "get_partial_values", "_get_many"} <= {method.__name__ for method in methods}
    for method in methods:
        arguments = {name: ARGUMENTS[name] for name in inspect.signature(method).parameters if name in ARGUMENTS}
        with pytest.RaisesGroup(DamagedRunError, allow_unwrapped=True, flatten_subgroups=True):
            asyncio.run(read_to_the_end(method, arguments))


@pytest.mark.parametrize("pipeline", PIPELINES)
def test_an_array_is_read_up_to_its_damaged_chunk(damaged, pipeline):
    with zarr.config.set({"codec_pipeline.path": f"zarr.core.codec_pipeline.{pipeline}"}):
        array = zarr.open_array(pickle.loads(pickle.dumps(damaged)), mode="r", zarr_format=3)
        assert array[:4].tolist() == [0, 1, 2, 3]
        with pytest.raises(DamagedRunError, match=KEY):
            array[:]


@pytest.mark.parametrize(
    ("part", "values"),
    [(RangeByteRequest(8, 24), [5, 6]), (OffsetByteRequest(16), [6, 7]), (SuffixByteRequest(8), [7])],
)
def test_part_of_a_file(store, part, values):
    for buffer in (store.get_sync(KEY, byte_range=part), asyncio.run(store.get(KEY, PROTOTYPE, part))):
        assert np.frombuffer(buffer.to_bytes()).tolist() == values
