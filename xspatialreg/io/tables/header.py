"""Find the row that names a table's columns, among titles, comments and units."""

import re
from collections import Counter

from xspatialreg.grid.cf_roles import is_named
from xspatialreg.io.tables.naming import is_date_name, is_label

Row = tuple[int, tuple[str, ...]]  # the line on which it starts, and its cells

_VALUE = re.compile(r"[-+\u2212(]?[.,]?\d[-+\d\s.,:/eETZ)]*")  # a number or a date
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_UNIT = re.compile(r"[(\[].*[)\]]|deg(rees?)?_?\w*|°\w?|%|[ck]?m(/s| s-1)|hPa|mb")
_PLACING = ("latitude", "longitude", "X", "Y")
_ROLES = ("T", *_PLACING, "points")


def count_values(cells: tuple[str, ...]) -> int:
    """Count the numbers and dates in a row."""
    return sum(_VALUE.fullmatch(cell.strip()) is not None for cell in cells)


def is_comment(cells: tuple[str, ...]) -> bool:
    """Tell a row that starts with the mark of a comment."""
    return cells[0][:1] == "#"


def find_header(sample: list[Row]) -> Row | None:
    """Pick the row above the data that fits it, and names the most axes and the most columns."""
    sample = _without_details(sample)
    data = [row for row in sample if count_values(row[1]) and not is_comment(row[1])]
    if not data:
        return None
    width = Counter(_count_filled(cells) for _, cells in data).most_common(1)[0][0]
    start, first = next((row for row in data if _is_data(row, width, data)), (0, ()))
    above = [row for row in sample if row[0] < start]
    above = [(line, _as_names(cells, first)) for line, cells in above]
    above = [row for row in above if len(row[1]) > 1]

    def fits(cells: tuple[str, ...]) -> bool:
        return _extent(first) <= _extent(cells) <= len(first)

    def merit(row: Row) -> tuple[int, ...]:
        line, cells = row
        has_units = any(_UNIT.fullmatch(cell.strip()) for cell in cells)
        # Of comments the last is likeliest; of other rows the first, for units may follow it.
        return (
            fits(cells) or not is_comment(cells),
            not cells[0].endswith(":"),  # the key of a detail
            fits(cells) and _count_axes(cells) > 0 and not has_units,
            _count_axes(cells) - 2 * has_units - (is_comment(cells) and count_values(cells) > 0),
            _count_filled(cells),
            is_dated_header(cells),
            -count_values(cells),
            not is_comment(cells),
            line if is_comment(cells) else -line,
        )

    wide = [row for row in above if _count_filled(row[1]) >= width - 1]
    plain = [row for row in wide if not is_comment(row[1]) and _count_axes(row[1])]
    return max(plain or wide or above, key=merit, default=None)


def is_dated_header(cells: tuple[str, ...]) -> bool:
    """Tell a row of names, of which one is that of a date."""
    return _could_be_names(cells) and any(map(_names_date, cells))


def _could_be_names(cells: tuple[str, ...]) -> bool:
    names = [cell.strip() for cell in cells if cell.strip()]
    if count_values(cells) or len(set(names)) < max(len(names), 2) or is_comment(cells):
        return False
    return not any(map(_UNIT.fullmatch, names))


def _holds_date(name: str, cell: str) -> bool:
    return bool(_DATE.match(cell.strip()) or (_names_date(name) and count_values((cell,))))


def _names_date(name: str) -> bool:
    return is_date_name(re.sub(r"\s*[(\[].*", "", name.strip()))


def _without_details(sample: list[Row]) -> list[Row]:
    """Skip station details that look like data, if a header with a date column follows them.

    Of several such headers the one with most rows counts, unless it only continues a series.
    """
    lengths: Counter[int] = Counter()  # of the series, by the row at which their titles start
    dates: set[str] = set()
    header, titles, start, is_wide = None, 0, None, False
    for number, (_, cells) in enumerate(sample):
        if is_comment(cells) or not count_values(cells):
            is_header = is_dated_header if is_wide else _could_be_names
            header = cells if is_header(cells) else header
            continue
        # Rows of words may follow the positions that stand over a wide table's columns.
        is_wide |= is_named(cells[0], "latitude") and count_values(cells) > 1
        pairs = zip(header or (), cells, strict=False)
        if named := {name for name, cell in pairs if _holds_date(name, cell)}:
            start = start if named <= dates else titles
            dates |= named
        if start is not None:
            lengths[start] += 1
        header, titles = None, number + 1
    longest = lengths.most_common(1)
    return sample[longest[0][0] :] if longest and longest[0][1] > 1 else sample


def _is_data(row: Row, width: int, data: list[Row]) -> bool:
    """Tell data from a header whose columns are called by numbers or dates."""
    line, cells = row
    if _count_filled(cells) < width or _count_axes(cells) >= 2:
        return False
    below = next((cells for number, cells in data if number > line), None)
    if below is None or below[0] == cells[0] or count_values(cells[:1]):
        return True
    corner = cells[0].strip()
    is_position = any(is_named(corner, role) for role in _PLACING)
    return is_position or not (is_date_name(corner) or is_label(corner) or count_values(below[:1]))


def _as_names(cells: tuple[str, ...], first: tuple[str, ...]) -> tuple[str, ...]:
    """Split a comment as it was meant: ``# columns: x [m] y [m]`` may stand over any separator."""
    if not is_comment(cells) or len(cells) == len(first):
        return cells
    text = re.sub(r"^[#\s]*((columns?|fields?|header)\s*:)?", "", " ".join(cells), flags=re.I)
    names = re.findall(r"[^\s,;]+(?:\s+(?:\([^)]*\)|\[[^\]]*\]))?", text)
    return (f"# {names[0]}", *names[1:]) if len(names) == _extent(first) > 1 else cells


def _count_axes(cells: tuple[str, ...]) -> int:
    names = [cell.strip("# ") for cell in cells]
    return sum(is_date_name(name) or any(is_named(name, role) for role in _ROLES) for name in names)


def _count_filled(cells: tuple[str, ...]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _extent(cells: tuple[str, ...]) -> int:
    return max((number + 1 for number, cell in enumerate(cells) if cell.strip()), default=0)
