"""A zarr store that checks what it reads. zarr itself reads a missing chunk as NaN."""

from collections.abc import AsyncIterator, Iterable, Mapping

from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import FsspecStore, LocalStore

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError
from scenarium.data_contracts.runs.folder import Folder


def require_unchanged(folder: Folder, key: str, content: bytes | None, hashes: Mapping[str, str]) -> bytes:
    if content is None or sha256(content) != hashes.get(key):
        fault = "is missing" if content is None else "is not the file that was written"
        raise DamagedRunError(f"{folder}/{key} {fault}. Restore it from a copy of the run.")
    return content


class CheckedStore(Store):
    """Not a WrapperStore, which hands each way of reading that zarr adds straight to the store inside.

    Those of the base class all go through `get` or `get_sync`.
    """

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, folder: Folder, hashes: Mapping[str, str]) -> None:
        super().__init__(read_only=True)
        local = folder.is_local
        self._store: Store = (
            LocalStore(folder.path, read_only=True) if local else FsspecStore.from_url(folder.url, read_only=True)
        )
        self._folder, self._hashes = folder, hashes

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckedStore) and (self._folder, self._hashes) == (other._folder, other._hashes)

    def __repr__(self) -> str:
        return f"CheckedStore({self._folder})"

    def _checked(
        self, key: str, content: bytes | None, prototype: BufferPrototype, part: ByteRequest | None
    ) -> Buffer | None:
        if content is None and key not in self._hashes:
            return None
        content = require_unchanged(self._folder, key, content, self._hashes)
        if isinstance(part, RangeByteRequest):
            content = content[part.start : part.end]
        elif part is not None:
            content = content[
                part.offset if isinstance(part, OffsetByteRequest) else max(len(content) - part.suffix, 0) :
            ]
        return prototype.buffer.from_bytes(content)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        whole = await self._store.get(key, prototype)
        return self._checked(key, None if whole is None else whole.to_bytes(), prototype, byte_range)

    def get_sync(
        self, key: str, *, prototype: BufferPrototype | None = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        return self._checked(key, self._folder.read_if_there(key), prototype or default_buffer_prototype(), byte_range)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, part) for key, part in key_ranges]

    async def exists(self, key: str) -> bool:
        return key in self._hashes or await self._store.exists(key)

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        return self._store.list_prefix(prefix)

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        return self._store.list_dir(prefix)

    def list(self) -> AsyncIterator[str]:
        return self._store.list()
