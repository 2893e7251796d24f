"""Keep compiled kernels on disk, in such a way that any trouble costs only a recompile.

numba numbers a kernel's files in a shared index. Two processes that save at once can take the
same number, and one then runs code made for other types or another processor. Here the name of
a file follows from what it holds, there is no index, and a checksum guards each file.
"""

import hashlib
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_VERSIONS = (numba.__version__, llvmlite.__version__, np.__version__)
_SHAPE_NO_KERNEL = (__name__, "xspatialreg.errors")


class KernelCache:
    """Stand in for the cache of a numba dispatcher. No method raises."""

    cache_path = None  # numba reads this for its statistics

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._stamp = None
        with suppress(OSError):  # read now: the files may be upgraded while this process runs
            self._stamp = _stamp(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Give the kernel as compiled earlier, or None to have it compiled."""
        with suppress(Exception):
            return self._numba.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save a kernel if that is possible."""
        with suppress(Exception):
            self._numba.save_overload(signature, compiled)

    def flush(self) -> None:
        """Forget nothing: a file that is out of date is never loaded."""

    @cached_property
    def _numba(self) -> Any:
        """Numba's cache, which finds a writable folder and serialises, over our own files."""
        from numba.core.caching import FunctionCache

        if self._stamp is None:
            raise FileNotFoundError("without its source, a kernel's age cannot be told")
        theirs: Any = FunctionCache(self._function)
        name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"
        theirs._cache_file = _Files(Path(theirs.cache_path), name, self._stamp)
        return theirs


class _Files:
    """One file for each key, which holds the argument types and the processor's features."""

    def __init__(self, folder: Path, name: str, stamp: bytes) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def load(self, key: Any) -> Any:
        """Read what was saved for `key`, if it is whole and of the present source."""
        content = self._path(key).read_bytes()
        checksum, body = content[:32], content[32:]
        if checksum != self._checksum(key, body):
            return None
        saved_key, kernel = pickle.loads(body)
        return kernel if saved_key == key else None

    def save(self, key: Any, kernel: Any) -> None:
        """Write a file that appears whole or not at all."""
        from numba.core.serialize import dumps

        body, path = dumps((key, kernel)), self._path(key)
        staged = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
        try:
            staged.write_bytes(self._checksum(key, body) + body)
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        types, processor = key[:2]  # the rest is the bytecode: an edit replaces the old file
        described = repr((types, processor, sys.implementation.cache_tag))
        return self._folder / f"{self._name}-{_digest(described.encode()).hex()[:16]}.nbc"

    def _checksum(self, key: Any, body: bytes) -> bytes:
        return _digest(self._stamp + self._path(key).name.encode() + body)


@cache
def _stamp(module: str) -> bytes:
    """Hash the source of a module and of its imports, whose kernels are compiled into its own."""
    sources, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name], imported = _read(name)
            waiting += imported
    return _digest(repr((_VERSIONS, sorted(sources.items()))).encode())


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Give a digest of a module's source, and the modules of its package that it imports."""
    source = Path(getattr(sys.modules[module], "__file__", None) or "").read_bytes()
    names = [
        name
        for parent, members in _IMPORT.findall(source.decode())
        if parent.partition(".")[0] == module.partition(".")[0]
        for name in [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    ]
    return _digest(source), [n for n in names if n in sys.modules and n not in _SHAPE_NO_KERNEL]


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
