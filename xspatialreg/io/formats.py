"""Tell what a file is from its content, and refuse what cannot be read, by name."""

import enum
import re
import zipfile
from pathlib import Path

from xspatialreg.errors import SpregError
from xspatialreg.io.truncation import HDF5, classic_length, hdf5_length


class Format(enum.Enum):
    """A format that can be read. For arrays, the value is xarray's engine."""

    NETCDF = "netcdf4"
    ZARR = "zarr"
    GRIB = "cfgrib"
    CSV = "csv"
    XLSX = "xlsx"
    XLS = "xls"
    PARQUET = "parquet"

    @property
    def is_table(self) -> bool:
        """Whether it holds rows and columns, not arrays."""
        return self not in (Format.NETCDF, Format.ZARR, Format.GRIB)


AGAIN = "Download or copy it again."

_HEAD = 4096
_SIGNATURES = {
    Format.GRIB: rb".{0,128}GRIB.{3}[\x01\x02]",
    Format.XLS: rb"\xd0\xcf\x11\xe0",
    Format.PARQUET: rb"PAR1\x15",
}
_FOREIGN = [
    (
        rb"PK\x03\x04.*(xl/|\[Content_Types\]|opendocument)",
        "a damaged or unusual spreadsheet",
        "Save it again, as .xlsx or CSV.",
    ),
    (rb"PK(\x03\x04|\x05\x06)", "a ZIP archive", "Unzip it, and name the files inside."),
    (rb"\x1f\x8b", "compressed twice", "Unpack it once with gunzip."),
    (rb"\x1f\x9d", "compressed with compress", "Unpack it with gunzip."),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "Unpack it with unzstd."),
    (rb".{257}ustar(\x00|  \x00)", "a tar archive", "Unpack it, and name the files inside."),
    (
        rb"\x00\x00\x27\x0a|SQLite format 3",
        "a shapefile or a database",
        "Pass geopandas.read_file(...) to open_data, or export it as CSV.",
    ),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "Convert it to NetCDF."),
    (rb"II\*\x00|MM\x00\*", "a TIFF image", "Convert it, as with 'gdal_translate -of netCDF'."),
    (rb"\x89PNG|\xff\xd8\xff|%PDF-", "a picture or a PDF", "Name a NetCDF, Zarr or CSV file."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|\?xml|!--)",
        "an HTML or XML page",
        f"A server may have sent a login or error page in place of the data. {AGAIN}",
    ),
    (rb'\s*(\{|\[\s*\{)\s*"', "JSON text", f"It may be a server's error message. {AGAIN}"),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with 'git lfs pull'."),
]


def head_of(path: Path) -> bytes:
    """Read the start of a file."""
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
            return file.read(_HEAD)
    except OSError as error:
        raise SpregError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None


def identify(content: Path, path: Path) -> Format:
    """Find the format of a whole file. It is the `content` of `path`, which may be compressed."""
    head = head_of(content)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return _whole(path, content.stat().st_size, classic_length(content))
    if any(head.startswith(HDF5, start) for start in (0, 512, 1024, 2048)):
        return _whole(path, content.stat().st_size, hdf5_length(head))
    if head.startswith(b"PK") and _is_workbook(content):
        return Format.XLSX
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    _check_text(path, head)
    return Format.CSV


def is_text(start: bytes) -> bool:
    """Tell from its first bytes whether a file is text, in any encoding."""
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff"))
    return is_wide or re.search(rb"[\x01-\x08\x0e-\x19]|\x00{8}", start[:_HEAD]) is None


def damaged(path: object, error: Exception) -> SpregError:
    """Make the error for a file that its library fails to read."""
    return SpregError(
        f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. "
        "It may be damaged or still being written; download or copy it again."
    )


def _whole(path: Path, size: int, needed: int | None) -> Format:
    if needed is None:
        raise SpregError(f"{path} is truncated or damaged within its NetCDF header. {AGAIN}")
    if size < needed:
        raise SpregError(f"{path} is truncated: it has {size:,} of its {needed:,} bytes. {AGAIN}")
    return Format.NETCDF


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _check_text(path: Path, head: bytes) -> None:
    if not head:
        raise SpregError(f"{path} is empty. {AGAIN}")
    for signature, what, fix in _FOREIGN:
        if re.match(signature, head, re.DOTALL):
            raise SpregError(f"{path} is {what}, which cannot be read as data. {fix}")
    if not is_text(head):
        raise SpregError(
            f"{path} is not NetCDF, Zarr, GRIB or a table, or its start is damaged. {AGAIN}"
        )
    if path.suffix.lower() in (".nc", ".nc3", ".nc4", ".cdf", ".netcdf"):
        start = head.decode(errors="replace").strip().partition("\n")[0][:60]
        raise SpregError(
            f"{path} is not NetCDF but text, which begins {start!r}. {AGAIN} "
            "If it is a table, rename it to end in .csv."
        )
