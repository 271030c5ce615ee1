"""Where machine code is kept between processes."""

import hashlib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.dispatcher import Dispatcher

F = TypeVar("F")


def stamp_of(folders: Iterable[Path]) -> str:
    """A short text that changes with any source file in the folders."""
    paths = [path for folder in folders for path in sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def cached(compiled: F, stamp: str = "") -> F:
    """Numba's ``cache=True``, which also does without a folder that it can write in.

    By itself Numba watches only the function's own file, or a frozen program's executable. The
    ``stamp`` stands for its callees.
    """
    if not isinstance(compiled, Dispatcher):  # NUMBA_DISABLE_JIT
        return compiled
    try:
        compiled.enable_caching()
    except RuntimeError:
        warnings.warn(
            "Compiled code cannot be kept, so each process compiles anew. "
            "Set NUMBA_CACHE_DIR to a folder that you can write in.",
            stacklevel=1,
        )
        return compiled
    if stamp:
        # In the names, since Numba unpickles an old index, whose classes may be gone, to date it.
        cache = compiled._cache
        name = f"{stamp}.{cache._impl.filename_base}"
        cache._cache_file = IndexDataCacheFile(
            cache.cache_path, name, cache._cache_file._source_stamp
        )
    return compiled


def is_awaited(compiled: Dispatcher) -> bool:
    """Whether there is a place on disk for a function's code, and that is still empty."""
    cache = compiled._cache
    return not (isinstance(cache, NullCache) or cache._cache_file._load_index())
