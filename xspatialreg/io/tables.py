"""Read long-format CSV files."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from xspatialreg.io.pivoting import pivot


@dataclass(frozen=True)
class Dialect:
    """What the user says about how a table is written."""

    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    missing: tuple[str, ...] = ()


def read_tables(
    paths: list[Path], dialect: Dialect, time: str | None, space: tuple[str, ...]
) -> xr.Dataset:
    """Read files with the same columns as one table, and lay it on its axes."""
    options = {"encoding": dialect.encoding, "na_values": dialect.missing}
    frames = {
        str(path): pd.read_csv(path, decimal=dialect.decimal or ".", **options) for path in paths
    }
    return pivot(pd.concat(frames), time, space)
