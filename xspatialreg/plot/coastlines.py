"""Natural Earth's coastlines and borders: from cartopy's folders, or fetched into them once."""

import tempfile
import threading
import warnings
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cartopy
import dask
from cartopy.io import Downloader, DownloadWarning, shapereader

from xspatialreg.errors import warn

_PATIENCE = 5.0  # seconds that a map waits for downloads
_COMMAND = (
    "python -c \"from cartopy.io.shapereader import natural_earth as get; get('110m'); get('50m')\""
)

_trouble: list[str] = []  # why a download failed; this process then tries no other


class _Shapes(NamedTuple):
    """One shapefile of Natural Earth."""

    resolution: str
    category: str = "physical"
    name: str = "coastline"

    @property
    def _downloader(self) -> Any:
        return Downloader.from_config(("shapefiles", "natural_earth", *self))

    @property
    def _names(self) -> dict[str, Any]:
        return self._asdict() | {"config": cartopy.config}

    def on_disk(self) -> Path | None:
        source, names = self._downloader, self._names
        places = source.pre_downloaded_path(names), source.target_path(names)
        return next((Path(place) for place in places if place and Path(place).is_file()), None)

    def download(self) -> None:
        """Have cartopy fetch the files, and put them in place only when they are whole."""
        target = Path(self._downloader.target_path(self._names))
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as draft:
            self._downloader.acquire_resource(Path(draft, target.name), self._names)
            for part in sorted(Path(draft).iterdir(), key=lambda file: file.name == target.name):
                part.replace(target.with_name(part.name))


_BORDERS = [
    _Shapes("50m", "cultural", name)
    for name in ("admin_0_boundary_lines_land", "admin_1_states_provinces_lines")
]


def coastlines(degrees: float) -> list[Any]:
    """Read the coastlines that best suit a map this many degrees across."""
    usual = [_Shapes(scale) for scale in (("110m", "50m") if degrees > 60 else ("50m", "110m"))]
    choices = [_Shapes("10m"), *usual] if degrees < 10 else [*usual, _Shapes("10m")]
    if not any(shapes.on_disk() for shapes in choices):
        _fetch(usual)
    for choice in choices:
        if path := choice.on_disk():
            return _read(path)
    if _may_fetch():
        _warn_once()
    return []


def borders() -> list[Any]:
    """Read the borders of countries and provinces, if they can be had."""
    _fetch([shapes for shapes in _BORDERS if not shapes.on_disk()])
    return [line for shapes in _BORDERS if (path := _at_any_scale(shapes)) for line in _read(path)]


def _at_any_scale(shapes: _Shapes) -> Path | None:
    paths = (shapes._replace(resolution=scale).on_disk() for scale in ("50m", "110m", "10m"))
    return next(filter(None, paths), None)


def _may_fetch() -> bool:
    setting = dask.config.get("xspatialreg.fetch-coastlines", True)
    return str(setting).lower() not in ("false", "0", "no", "off")


def _fetch(wanted: list[_Shapes]) -> None:
    """Download on a thread that can be left behind: cartopy itself would wait for ever."""
    if _trouble or not wanted or not _may_fetch():
        return
    waiting = list(wanted)
    worker = threading.Thread(target=_download, args=(waiting,), daemon=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DownloadWarning)
        worker.start()
        worker.join(_PATIENCE)
    if worker.is_alive():
        waiting.clear()  # it may finish the file that it is on, for later maps
        _trouble.append(f"no answer in {_PATIENCE:g} seconds")


def _download(waiting: list[_Shapes]) -> None:
    for shapes in waiting:
        try:
            shapes.download()
        except Exception as error:  # of the network, the archive or the disk
            _trouble.append(str(error))


@cache
def _read(path: Path) -> list[Any]:
    try:
        return list(shapereader.Reader(path).geometries())
    except Exception:  # each shapefile library has errors of its own for a broken download
        warn(f"Drawing maps without {path}, which is damaged. Delete it.")
        return []


@cache
def _warn_once() -> None:
    warn(
        f"Drawing maps without coastlines: cartopy could not fetch them ({_trouble[-1]}). "
        f"When online, run:\n  {_COMMAND}\nOr name a copy of cartopy's folder in CARTOPY_DATA_DIR. "
        "DASK_XSPATIALREG__FETCH_COASTLINES=False stops the attempt and this warning."
    )
