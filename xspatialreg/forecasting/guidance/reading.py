"""Find what the dimensions of a predictor mean: valid time, or start and lead; members; space."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.design.variables import as_dataset, fields, numeric
from xspatialreg.errors import SpregError, as_names, unknown
from xspatialreg.forecasting.sites import CELL
from xspatialreg.grid.axis import as_indexer
from xspatialreg.grid.cf_roles import is_dated, is_named, values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.leads import is_lead, is_start, lead_name, lead_unit, start_name
from xspatialreg.grid.time.stamps import decode
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints

RECORD, MEMBER = hidden("record"), hidden("member")

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "pentad": 432000, "week": 604800}
_MONTHS = {"month": 1, "season": 3, "year": 12}

Stamps = NDArray[Any]


def gathered(given: Any, data: xr.Dataset, keyword: str) -> dict[str, xr.Dataset]:
    """Map each variable that ``known=`` or ``exog=`` gives to the Dataset that holds it."""
    holders: dict[str, xr.Dataset] = {}
    for item in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if isinstance(item, pd.Series | pd.DataFrame):
            item = item.to_xarray()
        if isinstance(item, xr.DataArray | xr.Dataset):
            holder = as_dataset(item, keyword)
            holders |= dict.fromkeys(_varying(holder, keyword), holder)
            continue
        for name in as_names(item):
            if name not in data.variables:
                raise unknown("variable", name, fields(data), f" in {keyword}=")
            holders[name] = data
    return holders


def _varying(holder: xr.Dataset, keyword: str) -> list[str]:
    """Name a Dataset's fields, but for static ones such as the height of the model's ground."""
    names = [name for name in fields(holder) if not is_dated(holder[name].variable)]
    names = names or [str(name) for name in holder.data_vars]
    if not names:
        raise SpregError(f"{keyword}= holds no variable. Give a DataArray, or a Dataset with some.")
    return [name for name in names if _time_dims(holder[name])] or names


def _time_dims(array: xr.DataArray) -> list[str]:
    dated = {
        d for c in array.coords.values() if c.ndim == 1 and is_dated(c.variable) for d in c.dims
    }
    named = {d for d in array.dims if is_named(d, "T") or is_lead(array, d) or is_start(array, d)}
    return [str(dim) for dim in array.dims if dim in dated | named]


@dataclass(frozen=True)
class Predictor:
    """One variable, beside the response's layout. Its times are a flat list of records."""

    array: xr.DataArray
    response: Layout
    argument: str  # for messages

    @cached_property
    def time_dims(self) -> list[str]:
        """The dimensions along which its records lie."""
        dims = _time_dims(self.array)
        dims = dims or [d for d in as_names(self.response.time) if d in self.array.dims]
        if not dims and not any(is_dated(c.variable) for c in self.array.coords.values()):
            raise SpregError(
                f"{self.argument} does not vary in time. Leave it out: each site has its own mean "
                "and coefficients already."
            )
        return dims

    @cached_property
    def shared_dims(self) -> list[str]:
        """The response's own levels or members, with which its own are paired."""
        return [dim for dim in self.response.extra if dim in self.array.dims]

    @cached_property
    def member_dims(self) -> list[str]:
        """The dimensions of its ensemble."""
        dims = set(map(str, self.array.dims)) - {*self.shared_dims, *self.time_dims}
        roles = {dim: self.array[dim].attrs.get("standard_name") for dim in dims}
        return sorted(
            d for d in dims if is_named(d, "member") or d == "M" or roles[d] == "realization"
        )

    @cached_property
    def layout(self) -> Layout:
        """Its sites, and any levels that the response lacks."""
        dropped = [*self.time_dims, *self.member_dims, *self.shared_dims]
        sites = self.array.isel(dict.fromkeys(dropped, 0), drop=True).to_dataset(name=hidden(0))
        same = self.response.space if set(self.response.space) <= set(sites.dims) else None
        return Layout.of(sites, sites[hidden(0)].dims, None, same or None)

    @cached_property
    def times(self) -> tuple[Stamps | None, Stamps]:
        """The start of each record's run, if it is an archive of runs; and its valid time."""
        coords = self.array.coords
        lead = lead_name(self.array)
        start = start_name(self.array, lead)
        if (
            start
            and lead not in self.array.dims
            and start not in self.array.dims
            and self.time_dims
        ):
            start = None  # a mere note of where a series came from
        valid = self._valid_name(exclude=start)
        if lead is None or not (coords[lead].ndim or (start and coords[lead].values.astype(bool))):
            if lead is None and valid is None and start not in (None, "time"):
                raise SpregError(
                    f"{self.argument} has starts, but no leads. Give it a coordinate 'lead', "
                    f"or rename {start!r} to 'time' if those are the valid times."
                )
            return None, self._flat(valid or start)
        if start is None:
            return self._shifted(self._flat(valid), str(lead), -1), self._flat(valid)
        if valid is not None and set(coords[valid].dims) == set(self.time_dims):
            return self._flat(start), self._flat(valid)
        return self._flat(start), self._shifted(self._flat(start), str(lead), 1)

    def _valid_name(self, exclude: str | None) -> str | None:
        coords, dims = self.array.coords, set(self.time_dims)
        dated = [
            str(name)
            for name, own in coords.items()
            if name != exclude and set(own.dims) <= dims and not is_start(self.array, name)
            and (is_dated(own.variable) or (name in dims and not is_lead(self.array, name)))
        ]  # fmt: skip
        return max(dated, key=lambda n: (coords[n].ndim, n in dims, is_named(n, "T")), default=None)

    def _flat(self, name: str | None) -> Stamps:
        sizes = {dim: self.array.sizes[dim] for dim in self.time_dims}
        if name is None:
            return np.arange(np.prod(list(sizes.values()), dtype=int))
        own = self.array.coords[name].variable
        stamps = decode(xr.Variable(RECORD, values_of(own).ravel(), own.attrs))
        positions = xr.Variable(own.dims, np.arange(own.size).reshape(own.shape))
        return stamps[positions.set_dims(sizes).transpose(*sizes).values.ravel()]

    def _shifted(self, stamps: Stamps, lead: str, sign: int) -> Stamps:
        """Move stamps by the leads, which are durations, or numbers in the units that they name."""
        leads, attrs = sign * self._flat(lead), self.array.coords[lead].attrs
        unit = str(attrs.get("units", lead_unit(lead) or "")).strip().lower().removesuffix("s")
        if stamps.dtype.kind not in "MO":
            return np.asarray(stamps + leads)
        if lead.lower().endswith("month") and not unit.startswith("month"):  # 1 is the start's own
            leads, unit = leads - sign, "month"
        if unit in _MONTHS:
            return _months_later(stamps, np.trunc(leads * _MONTHS[unit]).astype(np.int64))
        if leads.dtype.kind != "m" and unit not in _SECONDS:
            raise SpregError(
                f"The leads of {self.argument} are plain numbers. Say what they count, as in "
                f"known[{lead!r}].attrs['units'] = 'days' (or 'hours' or 'months')."
            )
        span = (leads if leads.dtype.kind == "m" else leads * _SECONDS[unit]).astype("m8[s]")
        return np.asarray(stamps + (span.astype(timedelta) if stamps.dtype == object else span))

    def values(self, cells: Ints, records: Ints) -> xr.Variable:
        """Read only some canonical cells and some records, as `CELL`, `RECORD` and `MEMBER`."""
        layout, array = self.layout, self._paired()
        at_cells = _unravelled(cells, {dim: layout.sizes[dim] for dim in layout.space})
        stored = {dim: layout.axes[dim].order[own] for dim, own in at_cells.items()}
        timed = _unravelled(records, {dim: array.sizes[dim] for dim in self.time_dims})
        cuts = {dim: np.unique(own, return_inverse=True) for dim, own in (stored | timed).items()}
        array = array.isel({dim: as_indexer(kept) for dim, (kept, _) in cuts.items()})
        values = numeric(array.to_dataset(), str(array.name))
        values = values.transpose(*self.shared_dims, *stored, *timed, *self.member_dims)
        counts = [int(np.prod([values.sizes[dim] for dim in dims])) for dims in (stored, timed)]
        shape = (*values.shape[: len(self.shared_dims)], *counts, -1)
        table = xr.Variable([*self.shared_dims, CELL, RECORD, MEMBER], values.data.reshape(shape))
        for dim, dims, count in ((CELL, stored, cells.size), (RECORD, timed, records.size)):
            places, sizes = [cuts[d][1] for d in dims], [values.sizes[d] for d in dims]
            picks = np.ravel_multi_index(places, sizes) if dims else np.zeros(count, np.int64)
            table = table.isel({dim: as_indexer(np.asarray(picks))})
        return table

    def _paired(self) -> xr.DataArray:
        """Put the levels or members that it shares with the response in the response's order."""
        array = self.array
        for dim in self.shared_dims:
            ours, theirs = self.response.labels(dim), array[dim].values
            if not np.isin(ours, theirs).all():
                raise SpregError(
                    f"{self.argument} lacks some of the data's values of {dim!r}. Select the same "
                    f"from both, or rename its {dim!r} if the two do not go together."
                )
            array = array.sel({dim: ours})
        return array


def levels_of(predictor: Predictor) -> Iterable[dict[str, Any]]:
    """List the selections that leave a predictor one level each."""
    labels = [predictor.array[dim].values.tolist() for dim in predictor.layout.extra]
    for index in np.ndindex(*map(len, labels)):
        yield {d: own[k] for d, own, k in zip(predictor.layout.extra, labels, index, strict=True)}


def _unravelled(positions: Ints, sizes: Mapping[str, int]) -> dict[str, Ints]:
    parts = np.unravel_index(positions, list(sizes.values())) if sizes else ()
    return dict(zip(sizes, parts, strict=True))


def _months_later(stamps: Stamps, months: Ints) -> Stamps:
    if stamps.dtype != object:
        month = stamps.astype("M8[M]")
        return np.asarray(
            month + months.astype("m8[M]") + np.minimum(stamps - month, np.timedelta64(27, "D"))
        )
    moved = [divmod(12 * t.year + t.month - 1 + k, 12) for t, k in zip(stamps, months, strict=True)]
    pairs = zip(stamps, moved, strict=True)
    return np.array([t.replace(year=y, month=m + 1, day=min(t.day, 28)) for t, (y, m) in pairs])
