"""Coastlines from the files that cartopy already has. Nothing is ever downloaded."""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import cartopy
from cartopy.io import Downloader, shapereader

_MISSING = (
    "Drawing maps without coastlines: cartopy has none on disk. To get them, run "
    "cartopy.io.shapereader.natural_earth() once while online, or set CARTOPY_DATA_DIR."
)


def coastlines(degrees: float) -> list[Any]:
    """Read the coastlines on disk that best suit a map this many degrees across."""
    scales = ("110m", "50m", "10m") if degrees > 60 else ("50m", "110m", "10m")
    for scale in ("10m", *scales) if degrees < 10 else scales:
        if path := _on_disk(scale):
            return _read(path)
    _warn_once()
    return []


def _on_disk(scale: str) -> Path | None:
    source = Downloader.from_config(("shapefiles", "natural_earth", scale, "physical", "coastline"))
    names = {"category": "physical", "name": "coastline", "resolution": scale}
    names |= {"config": cartopy.config}
    places = source.pre_downloaded_path(names), source.target_path(names)
    return next((Path(each) for each in places if each and Path(each).is_file()), None)


@cache
def _read(path: Path) -> list[Any]:
    try:
        return list(shapereader.Reader(path).geometries())
    except Exception:  # each shapefile library has errors of its own for a broken download
        warnings.warn(f"Drawing maps without coastlines: {path} is damaged.", stacklevel=2)
        return []


@cache
def _warn_once() -> None:
    warnings.warn(_MISSING, stacklevel=2)
