"""A zarr store that checks what it reads. zarr itself reads a missing chunk as NaN."""

from collections.abc import Mapping

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError
from scenarium.data_contracts.runs.folder import Folder


def require_unchanged(folder: Folder, key: str, content: bytes | None, hashes: Mapping[str, str]) -> bytes:
    if content is None or sha256(content) != hashes.get(key):
        fault = "is missing" if content is None else "is not the file that was written"
        raise DamagedRunError(f"{folder}/{key} {fault}. Restore it from a copy of the run.")
    return content


class CheckedStore(WrapperStore[Store]):
    def __init__(self, folder: Folder, hashes: Mapping[str, str]) -> None:
        local = folder.is_local
        super().__init__(
            LocalStore(folder.location, read_only=True) if local else FsspecStore.from_url(folder.url, read_only=True)
        )
        self._folder, self._hashes = folder, hashes

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        whole = await self._store.get(key, prototype)
        if whole is not None or key in self._hashes:
            require_unchanged(self._folder, key, None if whole is None else whole.to_bytes(), self._hashes)
        return whole if byte_range is None else await self._store.get(key, prototype, byte_range)
