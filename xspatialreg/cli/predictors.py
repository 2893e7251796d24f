"""The flags that may name files: ``--known``, ``--exog``, ``--above`` and ``--below``."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from xspatialreg.errors import SpregError, listing
from xspatialreg.flags import Files

if TYPE_CHECKING:
    import xarray as xr

    from xspatialreg.cli.options import Reading


@contextmanager
def with_arrays(keywords: Mapping[str, Any], reading: "Reading") -> Iterator[dict[str, Any]]:
    """Give the keywords with arrays in place of files."""
    from xspatialreg.io.predictors import open_predictors

    values = dict(keywords)
    with ExitStack() as files:
        for keyword, given in keywords.items():
            if isinstance(given, Files):
                held = open_predictors(given.paths, reading.reader, files) if given.paths else []
                is_threshold = keyword in ("above", "below")
                values[keyword] = _field(held, keyword) if is_threshold else _picked(held, given)
        yield values


def _picked(held: list["xr.Dataset"], given: Files) -> list[Any]:
    """Names pick variables of the files. Those that no file has are the data's."""
    picked = [data[[n for n in given.names if n in data.data_vars] or [*data]] for data in held]
    return [*picked, *(n for n in given.names if not any(n in data.data_vars for data in held))]


def _field(held: list["xr.Dataset"], keyword: str) -> "xr.DataArray":
    from xspatialreg.design.variables import fields

    names = [name for data in held for name in fields(data)]
    if len(names) != 1:
        raise SpregError(f"The file of --{keyword} must hold one field, but has {listing(names)}.")
    return held[0][names[0]]
