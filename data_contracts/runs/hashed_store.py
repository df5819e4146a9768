"""zarr stores that hash what they write and check what they read. zarr itself reads a missing chunk as NaN."""

from collections.abc import Mapping

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from scenarium.data_contracts.inputs import sha256
from scenarium.data_contracts.runs.folder import Folder


class DamagedRunError(RuntimeError):
    """A run's files are not those that its manifest lists."""


def plain_store(folder: Folder, read_only: bool) -> Store:
    if folder.is_local:
        return LocalStore(folder.location, read_only=read_only)
    return FsspecStore.from_url(folder.url, read_only=read_only)


class HashingStore(WrapperStore[Store]):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.hashes: dict[str, str] = {}

    async def set(self, key: str, value: Buffer) -> None:
        await self._store.set(key, value)
        self.hashes[key] = sha256(value.as_buffer_like())


class CheckedStore(WrapperStore[Store]):
    def __init__(self, folder: Folder, hashes: Mapping[str, str]) -> None:
        super().__init__(plain_store(folder, read_only=True))
        self._folder, self._hashes = folder, hashes

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        whole = await self._store.get(key, prototype)
        found = None if whole is None else sha256(whole.as_buffer_like())
        if found != self._hashes.get(key):
            fault = "is missing" if whole is None else "is not the file that was written"
            raise DamagedRunError(f"{self._folder}/{key} {fault}. Restore it from a copy of the run.")
        return whole if byte_range is None else await self._store.get(key, prototype, byte_range)
