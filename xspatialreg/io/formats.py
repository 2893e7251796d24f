"""Tell what a file is from its content, and refuse what cannot be read, by name."""

import enum
import re
from pathlib import Path

from xspatialreg.errors import SpregError
from xspatialreg.io.lengths import HDF5, classic_length, hdf5_length
from xspatialreg.io.paths import is_zarr


class Format(enum.Enum):
    """A format that can be read. For arrays, the value is xarray's engine."""

    NETCDF = "netcdf4"
    ZARR = "zarr"
    CSV = "csv"


_HEAD = 4096
_AGAIN = "Download or copy it again."
_FOREIGN = [
    (rb"PK\x03\x04.*(xl/|\[Content_Types\]|opendocument)", "a spreadsheet", "Save it as CSV."),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", "Save it as CSV."),
    (rb"PK(\x03\x04|\x05\x06)", "a ZIP archive", "Unzip it, and name the files inside."),
    (rb"\x1f\x8b", "compressed with gzip", "Unpack it with gunzip."),
    (rb"BZh\d1AY", "compressed with bzip2", "Unpack it with bunzip2."),
    (rb"\xfd7zXZ", "compressed with xz", "Unpack it with unxz."),
    (rb".{257}ustar(\x00|  \x00)", "a tar archive", "Unpack it, and name the files inside."),
    (
        rb"(.{0,128}GRIB.{3}[\x01\x02]|GRIB[^ -~])",
        "a GRIB file",
        "Convert it, as with 'cdo -f nc4 copy IN OUT.nc', or download it as NetCDF.",
    ),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "Convert it to NetCDF."),
    (rb"II\*\x00|MM\x00\*", "a TIFF image", "Convert it, as with 'gdal_translate -of netCDF'."),
    (rb"\x89PNG|\xff\xd8\xff|%PDF-", "a picture or a PDF", "Name a NetCDF, Zarr or CSV file."),
    (rb"PAR1\x15", "a Parquet file", "Save it as CSV."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)",
        "an HTML or XML page",
        f"A server may have sent a login or error page in place of the data. {_AGAIN}",
    ),
    (rb'\s*(\{|\[\s*\{)\s*"', "JSON text", f"It may be a server's error message. {_AGAIN}"),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with 'git lfs pull'."),
]


def identify(path: Path) -> Format:
    """Find the format of a file that is there and whole."""
    if is_zarr(path):
        return Format.ZARR
    if path.is_dir():
        raise SpregError(
            f"{path} is a folder, not a Zarr store. Name the files in it, as in '{path / '*.nc'}'."
        )
    if not path.is_file():
        raise SpregError(
            f"{path} is a pipe or a device, not a file. Save the data to a file first."
        )
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except OSError as error:
        raise SpregError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return _whole(path, classic_length(path))
    if any(head.startswith(HDF5, start) for start in (0, 512, 1024, 2048)):
        return _whole(path, hdf5_length(head))
    _check_text(path, head)
    return Format.CSV


def _whole(path: Path, needed: int | None) -> Format:
    size = path.stat().st_size
    if needed is None:
        raise SpregError(f"{path} is truncated or damaged within its NetCDF header. {_AGAIN}")
    if size < needed:
        raise SpregError(f"{path} is truncated: it has {size:,} of its {needed:,} bytes. {_AGAIN}")
    return Format.NETCDF


def _check_text(path: Path, head: bytes) -> None:
    if not head:
        raise SpregError(f"{path} is empty. {_AGAIN}")
    for signature, what, fix in _FOREIGN:
        if re.match(signature, head, re.DOTALL):
            raise SpregError(f"{path} is {what}, not NetCDF, Zarr or CSV. {fix}")
    is_binary = re.search(rb"[\x01-\x08\x0e-\x19]|\x00{8}", head) is not None
    if is_binary and not head.startswith((b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff")):
        raise SpregError(f"{path} is not NetCDF, Zarr or CSV, or its start is damaged. {_AGAIN}")
    if path.suffix.lower() in (".nc", ".nc3", ".nc4", ".cdf", ".netcdf"):
        start = head.decode(errors="replace").strip().partition("\n")[0][:60]
        raise SpregError(
            f"{path} is not NetCDF but text, which begins {start!r}. {_AGAIN} "
            "If it is a table, rename it to end in .csv."
        )
