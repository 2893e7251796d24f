"""Use what the lines above a header say of the station: its name, position and height."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from xspatialreg.errors import SpregError, warn
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.io.tables.axes import place_columns
from xspatialreg.io.tables.cells import Cells
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.frames import STATION
from xspatialreg.io.tables.header import Row, count_values, is_comment
from xspatialreg.io.tables.naming import is_label
from xspatialreg.io.tables.numbers import number
from xspatialreg.io.tables.pivoting import FILE_PER_STATION
from xspatialreg.io.tables.positions import Positions

Details = dict[str, str | float]

_PAIR = re.compile(r"([^:=]+?)\s*[:=]\s*(.+)")
_IN_PROSE = re.compile(r"\b(lat|lon)(?:g?itude|g)?[\s:=]+(-?\d+[.,]\d+(?: ?°? ?[NSEW]\b)?)", re.I)
_ANGLE = re.compile(
    r"([-+]?[\d.,]+)(?:\s*[°º:]\s*(?:([\d.,]+)[':]\s*(?:([\d.,]+)\"?)?)?)?\s*([NSEW]?)"
)
_OF_A_PERIOD = re.compile(  # what differs between the files of one station
    r".*\b(rows|records|count|created|generated|exported|period|from|until)\b.*"
    r"|\d+([-/:.]\d+){2}|\d\d:\d\d|\b(19|20)\d\d([-/]?\d\d){0,2}\b|\W",
    re.IGNORECASE,
)
_HEIGHT = re.compile(r"(station[ _])?(elev(ation)?|alt(itude)?|height)", re.IGNORECASE)


def read_details(cells: Cells) -> Details:
    """Find the station of a table that holds one, as far as its columns do not name it."""
    labels = [name for name in cells.table if is_label(name)]
    if place_columns(cells.table) or any(cells.table[name].nunique() > 1 for name in labels):
        return {}
    details: Details = {}
    for key, value in _pairs(cells.above):
        key = re.sub(r"\s*[(\[].*", "", key).strip("#: ")
        if is_label(key) and not labels and not _IN_PROSE.match(value):
            details.setdefault(key.lower(), value)
        for name, role in (("lat", "latitude"), ("lon", "longitude")):
            if is_named(key, role) and (degrees := _degrees(value)) is not None:
                details.setdefault(name, degrees)
        if _HEIGHT.fullmatch(key) and (height := _number(value.removesuffix("m"))) is not None:
            details.setdefault("elevation", height)
    if not {"lat", "lon"} <= details.keys():
        details = {key: value for key, value in details.items() if key not in ("lat", "lon")}
    return {key: value for key, value in details.items() if key not in cells.table}


def identify(parts: Sequence[Cells], paths: Sequence[Path], by_file: bool) -> list[Details]:
    """Say which station each file holds, under the same keys for all.

    With `by_file`, a file that does not name its station is taken to be named after it.
    """
    stations = [read_details(part) for part in parts]
    keys = [key for key in stations[0] if all(key in details for details in stations)]
    labels = [key for key in keys if is_label(key)]
    label = max(labels, key=lambda key: len({details[key] for details in stations}), default=None)
    shared: list[Details] = [
        {key: details[key] for key in keys if key not in labels}
        | ({STATION: details[label]} if label else {})
        for details in stations
    ]
    if label is None and not any(map(is_label, parts[0].table)):
        if by_file and len(paths) > 1:
            return [{STATION: path.name.partition(".")[0]} for path in paths]
        if "lat" not in keys and not place_columns(parts[0].table):
            _warn_of_other_titles(parts, paths)
    return shared


def listed_positions(cells: Cells, dialect: Dialect) -> Positions | None:
    """Find the positions of several stations above the header: in rows, or over their columns."""
    rows = [[cell.strip() for cell in row] for _, row in cells.above if not is_comment(row)]
    over = [row for row in rows if len(row) == cells.table.shape[1] > 2 and all(row[1:])]
    if place := place_columns(row[0] for row in over if count_values(tuple(row)) > 1):
        about = {row[0]: row[1:] for row in over if row[0] in place}
        return Positions.read(pd.DataFrame({STATION: cells.table.columns[1:]} | about), dialect)
    for start, names in enumerate(rows):
        body = [row for row in rows[start + 1 :] if len(row) == len(names)]
        if place_columns(names) and len(body) > 1 and not place_columns(cells.table):
            with suppress(SpregError):
                positions = Positions.read(pd.DataFrame(body, columns=names), dialect)
                labels = {n: cells.table[n].unique() for n in cells.table if is_label(n)}
                return positions if positions.match(labels) else None
    return None


def _pairs(above: Sequence[Row]) -> Iterator[tuple[str, str]]:
    """Read ``key;value``, ``key: value``, and a row of keys over one row of values."""
    rows = [[cell.strip() for cell in cells if cell.strip()] for _, cells in above]
    for number_above, row in enumerate(rows):
        below = rows[number_above + 1 :]
        is_heading = len(row) > 2 or place_columns(row)
        if is_heading and not count_values(tuple(row)):
            if [len(other) == len(row) for other in below[:2]] in ([True], [True, False]):
                yield from zip(row, below[0], strict=True)
        elif len(row) == 2 and not _PAIR.fullmatch(row[0]):
            yield row[0], row[1]
        elif len(row) <= 2 and (pair := _PAIR.fullmatch(",".join(row))):
            yield pair[1], pair[2]
        yield from ((pair[1], pair[2]) for pair in map(_PAIR.fullmatch, row) if pair)
        yield from _IN_PROSE.findall(" ".join(row))


def _number(text: str) -> float | None:
    return number(text.strip().replace(",", "."), ".")


def _degrees(text: str) -> float | None:
    """Read -27.1, 27,1 S or 27°06'S."""
    if (angle := _ANGLE.fullmatch(text.replace("\u2212", "-"))) is None:
        return None
    parts = [_number(part or "0") for part in angle.groups()[:3]]
    if None in parts:
        return None
    size = sum(abs(part or 0) / 60**power for power, part in enumerate(parts))
    return -size if angle[1].startswith("-") or angle[4] in ("S", "W") else size


def _warn_of_other_titles(parts: Sequence[Cells], paths: Sequence[Path]) -> None:
    """Warn if files that are joined as one series have titles that differ in more than dates."""
    titles = [
        {_OF_A_PERIOD.sub("", " ".join(row)): " ".join(row).strip() for _, row in part.above}
        for part in parts
    ]
    for path, own in zip(paths, titles, strict=False):
        if differing := [line for words, line in own.items() if words not in titles[0]]:
            warn(
                f"{path} says {differing[0]!r} above its header, and {paths[0]} does not, but "
                f"they are read as one series. {FILE_PER_STATION}"
            )
            return
