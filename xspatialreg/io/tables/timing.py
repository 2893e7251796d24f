"""Find the columns of a table that say when, and make one column of stamps of them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xspatialreg.errors import SpregError, as_names, listing
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.io.tables import clocks, dates
from xspatialreg.io.tables.axes import HINT, is_number, place_columns
from xspatialreg.io.tables.columns import Expected
from xspatialreg.io.tables.naming import PARTS, is_clock_name, is_date_name, is_label, twin_rank
from xspatialreg.io.tables.pivoting import check_filled

_MONTHS = {
    name: number
    for number, name in enumerate(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"), 1)
}
_RANGES = {
    "year": (0, 9999),
    "month": (1, 12),
    "day": (1, 31),
    "doy": (1, 366),
    "week": (1, 53),
    "hour": (0, 24),
}


def with_stamps(
    table: pd.DataFrame, space: tuple[str, ...], form: str | None, expected: Expected
) -> tuple[pd.DataFrame, str | None]:
    """Find the time stamps, in one column or in several, and read them in any given `form`."""
    free = [name for name in table if name not in (*space, *as_names(expected.response))]
    time = expected.time if expected.time in free else None
    sites = list(space) or place_columns(free)
    if time is None and _is_survey(table, sites):
        return table, None
    free = [name for name in free if name == time or name not in expected.covariates]
    columns = _Columns(_with_months_numbered(table, free), free, sites)
    dated = [name for name in free if columns.holds_dates(name)]
    is_worded = any(not is_number(table[name]) for name in dated)
    if time is None and not is_worded and (parts := columns.date_parts()):
        stamps, used = (
            dates.from_parts({u: columns.table[n] for u, n in parts.items()}),
            [*parts.values()],
        )
        time = "time"
    elif time := time or columns.time_column(dated):
        check_filled(table, [time])
        stamps, used = columns.read(time, form)
    else:
        return table, None
    clock = columns.clock(stamps, used)
    stamps = clocks.added(stamps, table[clock]) if clock else stamps
    others = [name for name in used + clock if name != time]
    return table.drop(columns=others).assign(**{time: stamps}), time


def _is_survey(table: pd.DataFrame, sites: list[str]) -> bool:
    """Recognise a survey: few sites recur, so the dates are those of visits, and no time axis."""
    one_step = any(is_named(name, "T") and table[name].nunique() == 1 for name in table)
    return bool(sites) and not one_step and table.duplicated(sites).mean() < 0.1


def _with_months_numbered(table: pd.DataFrame, free: list[str]) -> pd.DataFrame:
    for name in free:
        if re.fullmatch(PARTS["month"][0], name.lower()) and dates.is_text(table[name]):
            numbers = table[name].str[:3].str.lower().map(_MONTHS)
            if numbers.notna().mean() > 0.9:
                return table.assign(**{name: numbers.astype(float)})
    return table


@dataclass(frozen=True)
class _Columns:
    """A table, with its possible time columns and its known position columns."""

    table: pd.DataFrame
    free: list[str]
    sites: list[str]

    def holds_dates(self, name: str) -> bool:
        """Tell dates by their values. Few digits, as in 200101, also need a telling name."""
        column = self.table[name]
        if not is_number(column):
            return dates.looks_dated(column)
        is_told = is_date_name(name)
        return not is_label(name) and dates.are_digits(column, is_told)

    def time_column(self, dated: list[str]) -> str | None:
        """Find the column of stamps: dates before numbers, and a telling name before any other."""
        table = self.table
        named = [n for n in self.free if is_named(n, "T") and not clocks.is_worded(table[n])]
        plain = [name for name in named if name.lower() != "t"]
        worded = [name for name in dated if not is_number(table[name])]
        sure = [[n for n in worded if n in named], [n for n in dated if is_date_name(n)]]
        one_day = [name for name in sure[1] if self._has_running_clock(name)]
        tiers = [
            *sure,
            worded,
            [name for name in plain if not is_number(table[name])],
            plain,
            one_day,
            [name for name in named if _counts_steps(table[name])],  # or else t is a temperature
            dated,
            [name for name in self.free if _is_unix_time(table[name])],
        ]
        for tier in tiers:
            varying = [name for name in tier if table[name].nunique() > 1]
            if varying:
                return _one_of(varying)
            if lone := [name for name in tier if name in named]:
                return lone[0]
            if tier is one_day and one_day:
                return min(one_day, key=twin_rank)
        return None

    def _has_running_clock(self, date: str) -> bool:
        """Tell whether times of day stand beside a date, which may then be the same throughout."""
        columns = (self.table[name] for name in self._clock_names([date]))
        return any(cells.nunique() > 1 and clocks.could_be_clock(cells) for cells in columns)

    def read(self, time: str, form: str | None) -> tuple[pd.Series, list[str]]:
        """Read a column of stamps, and list the columns that this took."""
        cells = self.table[time]
        if is_number(cells):
            return dates.from_numbers(cells, form), [time]
        if not dates.is_text(cells):
            return cells, [time]
        if form and re.search("%[HI]", form):  # the form may span the clock's own column
            for name in self._clock_names([time]):
                if clocks.is_worded(self.table[name]) and not cells.str.contains(":").any():
                    joined = (cells + " " + self.table[name]).rename(time)
                    return dates.from_text(joined, form), [time, name]
        return dates.from_text(cells, form), [time]

    def date_parts(self) -> dict[str, str]:
        """Find the year, month and day of a date that is spread out: each unit, and its column."""
        parts: dict[str, str] = {}
        for unit in ("year", "month", "day", "doy"):
            is_complete = unit == "doy" and "day" in parts
            if not is_complete and (name := self._part(unit, list(parts.values()))):
                parts[unit] = name
            if "year" not in parts:
                return {}
        week = None if {"day", "doy"} & set(parts) else self._part("week", [parts["year"]])
        if week and (self.table[week].max() > 6 or "month" not in parts):  # not within the month
            return {"year": parts["year"], "week": week}
        if "day" in parts and "month" not in parts:
            parts["doy"] = parts.pop("day")
        if "doy" in parts:
            parts.pop("month", None)
        return parts if len(parts) > 1 else {}

    def clock(self, stamps: pd.Series, used: list[str]) -> list[str]:
        """Find the time of day that completes whole days: one column, or one for each unit."""
        if not clocks.are_midnights(stamps):
            return []
        for name in self._clock_names(used):
            cells = self.table[name]
            is_sure = name.lower() in ("time", "hour") and (clocks.is_worded(cells) or used[1:])
            if is_sure or (clocks.could_be_clock(cells) and self._tells_apart(name, used)):
                columns = [name]
                for unit in ("minute", "second") if clocks.are_hours(cells) else ():
                    if not (finer := self._part(unit, used + columns)):
                        break
                    columns.append(finer)
                return columns
        return []

    def _clock_names(self, used: list[str]) -> list[str]:
        """List the possible clocks: first the one in the date's own zone, then by sureness."""
        names = [name for name in self.free if name not in used and is_clock_name(name)]
        return sorted(names, key=lambda n: (twin_rank(n) != twin_rank(used[0]), len(n) < 3))

    def _part(self, unit: str, coarser: list[str]) -> str | None:
        """Find a part of a date. A name such as mm, min or DD must be borne out by the values."""
        sure, doubtful = PARTS[unit]
        numeric = [n for n in self.free if n not in coarser and is_number(self.table[n])]
        matches = [name for name in numeric if re.fullmatch(sure, name.lower())]
        for name in (name for name in numeric if re.fullmatch(doubtful, name.lower())):
            values = self.table[name].dropna()
            if matches or (values % 1).any():
                continue
            fits = values.between(*_RANGES[unit]).all() if unit in _RANGES else False
            is_idle = unit not in _RANGES and values.nunique() == 1
            is_telling = len(name) > 1 or {"m", "d"} <= {name.lower() for name in self.free}
            if (is_telling and (fits or is_idle)) or (coarser and self._tells_apart(name, coarser)):
                matches.append(name)
        return next(iter(matches), None)

    def _tells_apart(self, name: str, others: Collection[str]) -> bool:
        """Tell whether a column separates rows that share their site and the `others`."""
        table = self.table
        words = [n for n in self.free if is_label(n) or dates.is_text(table[n])]
        names = [n for n in words if is_label(n)] or ([] if self.sites else words)
        axes = [n for n in self.free if is_named(n, "member") or n.lower() in ("level", "lev")]
        keys = [n for n in {*others, *self.sites, *names, *axes} if n != name]
        return bool(table.duplicated([*keys, name]).sum() < table.duplicated(keys).sum())


def _one_of(names: list[str]) -> str:
    best = min(map(twin_rank, names))
    names = [name for name in names if twin_rank(name) == best]
    if len(names) > 1:
        raise SpregError(f"More than one column could be time: {listing(names)}. {HINT}")
    return names[0]


def _is_unix_time(column: pd.Series) -> bool:
    """Tell seconds since 1970 under any name, by their size and a step of whole minutes."""
    if is_label(str(column.name)) or not is_number(column) or not column.between(3e8, 4.2e9).all():
        return False
    return column.nunique() > 2 and bool(np.mean(np.diff(np.unique(column)) % 60 == 0) > 0.9)


def _counts_steps(column: pd.Series) -> bool:
    if not is_number(column) or column.hasnans:
        return False
    counts = column.value_counts().sort_index()
    gaps = np.diff(counts.index)
    return gaps.size > 1 and np.allclose(gaps, gaps[0]) and counts.median() == counts.max()
