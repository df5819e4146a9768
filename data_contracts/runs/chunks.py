"""A chunk's bytes, as zarr's codecs make them: C order, Blosc, then a CRC-32C.

zarr's own reads and writes all pass through one event loop, which kept a second worker idle.
"""

import google_crc32c
import numpy as np
from numcodecs import blosc
from zarr.codecs import BloscCodec, Crc32cCodec

from scenarium.models.numerics import Array

CODECS = (BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec())
_CHECKSUM_BYTES = 4


def chunk_key(name: str, chunk: int, dimensions: int) -> str:
    return f"{name}/c/{chunk}" + "/0" * (dimensions - 1)


def encode(values: Array, rows: int, dtype: str) -> bytes:
    """The last chunk is filled up to its `rows` with NaN."""
    if len(values) < rows:
        values = np.concatenate([values, np.full((rows - len(values), *values.shape[1:]), np.nan)])
    whole = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    packed = blosc.compress(whole, b"lz4", 1, blosc.SHUFFLE)
    return bytes(packed + google_crc32c.value(packed).to_bytes(_CHECKSUM_BYTES, "little"))


def decode(content: bytes, shape: tuple[int, ...], dtype: str) -> Array:
    """The caller has checked the SHA-256, which covers the CRC."""
    whole = np.empty(shape, np.dtype(dtype).newbyteorder("<"))
    blosc.decompress(memoryview(content)[:-_CHECKSUM_BYTES], whole)
    return np.asarray(whole, float)
