"""Refuse a request that cannot fit in memory, before any is taken."""

import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from xspatialreg.errors import SpregError

SETTING = "xspatialreg.largest-array"

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(what: str, size: float, fix: str) -> None:
    """Refuse `what` if its `size` in bytes is over the limit, and say how to `fix` that."""
    most = _largest()
    if size > most:
        raise SpregError(
            f"{what} would take {_shown(size)} of memory, and the limit here is {_shown(most)}. "
            f"{fix} Dask's setting {SETTING!r} changes the limit."
        )


def _largest() -> int:
    """Allow half the memory: most arrays exist twice while they are put together."""
    import dask
    from dask.utils import parse_bytes

    given = dask.config.get(SETTING, None)
    return min(_installed(), _address_space()) // 2 if given is None else parse_bytes(given)


@cache
def _installed() -> int:
    """Measure the memory of the machine, or of the container if that is less."""
    import psutil

    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return int(min(sizes))


def _address_space() -> int:
    """Read the limit that ``ulimit -v`` or a batch system has set."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    soft = resource.getrlimit(resource.RLIMIT_AS)[0]
    return soft if soft > 0 else sys.maxsize


def _shown(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e8 else f"{size / 1e6:.2g} MB"
