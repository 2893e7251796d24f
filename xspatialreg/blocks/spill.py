"""Spill chunks to disk between the passes of a fit, which Dask's local schedulers do not.

A fit reads its data several times, and each site needs all its time steps. Dask's local
schedulers would hold the whole input in memory meanwhile; a distributed cluster spills by itself.
"""

import os
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.highlevelgraph import Layer, MaterializedLayer
from dask.utils import parse_bytes
from numpy.typing import NDArray

from xspatialreg.errors import SpregError


def on_cluster() -> bool:
    """Tell whether a distributed client would run the graph that is being built."""
    if "distributed" not in sys.modules:
        return False
    distributed = sys.modules["distributed"]
    scheduler = dask.config.get("scheduler", None)  # which comes before a default client
    if scheduler not in (None, "distributed", "dask.distributed"):
        return isinstance(getattr(scheduler, "__self__", scheduler), distributed.Client)
    try:
        distributed.get_client()
    except ValueError:
        return False
    return True


def needs_spilling(array: da.Array) -> bool:
    """Tell whether `array` is too large to stay in the memory of this process."""
    limit = parse_bytes(dask.config.get("xspatialreg.spill-above", "64MB"))
    return bool(array.nbytes > limit) and array.dtype != object and not on_cluster()


@contextmanager
def temporary_files() -> Iterator[str]:
    """Give the folder for temporary files, and name it if writing there fails."""
    folder = dask.config.get("temporary-directory", None)
    try:
        folder = folder or tempfile.gettempdir()
        yield folder
    except OSError as error:
        raise SpregError(
            f"Cannot write temporary files in {folder or 'any folder'}: "
            f"{error.strerror or 'no room is left'}. A large input is kept there between passes. "
            "Free some space, or name another folder in DASK_TEMPORARY_DIRECTORY."
        ) from None


class SpilledChunk:
    """A chunk in a temporary file, which lasts as long as the scheduler holds this object."""

    def __init__(self, chunk: NDArray[Any]) -> None:
        with temporary_files() as folder:
            handle, self._path = tempfile.mkstemp(".npy", "xspatialreg-", folder)
            weakref.finalize(self, Path(self._path).unlink, missing_ok=True)
            with os.fdopen(handle, "wb") as file:
                np.save(file, np.ascontiguousarray(chunk))

    def __getitem__(self, index: Any) -> NDArray[Any]:
        return np.array(np.load(self._path, mmap_mode="r")[index])

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process may not see the file, or may outlive it: send the values.
        return np.asarray, (self[...],)


class SpilledLayer(MaterializedLayer):
    """Tasks that read spilled chunks locally, and are replaced by plain ones on a cluster.

    There, each worker would otherwise need the whole input in its memory.
    """

    def __init__(self, here: dict[Any, Any], on_a_cluster: Callable[[], dict[Any, Any]]) -> None:
        Layer.__init__(self)
        self._here, self._there = here, cache(on_a_cluster)

    @property
    def mapping(self) -> dict[Any, Any]:  # type: ignore[override]
        """The tasks for the scheduler that is active now."""
        return self._there() if on_cluster() else self._here

    def __reduce__(self) -> tuple[Any, ...]:
        return MaterializedLayer, (self._there(), self.annotations, self.collection_annotations)
