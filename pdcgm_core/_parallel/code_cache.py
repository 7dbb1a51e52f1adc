"""numba's cache of machine code, in which every fault is a miss. Importing this imports numba."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class CodeCache(FunctionCache):
    """Loads what is sound, and saves what it can."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum, and says what it was compiled from.

    Damaged machine code would crash the process. And numba writes the index first, so after a
    failed write the index points to the code of an older source or of another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = dumps((self._origin(key), data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        if (found := super().load(key)) is None:
            return None
        checksum, entry = found
        if checksum != hashlib.sha256(entry).digest():
            return None
        origin, data = pickle.loads(entry)
        return data if origin == self._origin(key) else None

    def _origin(self, key: Any) -> tuple[Any, ...]:
        return numba.__version__, self._source_stamp, key

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return super()._load_index()
        return {}  # so that saving replaces a damaged index
