"""Read ``above=`` and ``below=``: a number, a list, or a field of thresholds."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks.running import Result
from xspatialreg.design.variables import as_dataset
from xspatialreg.errors import SpregError, as_numbers, listing
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.units import same_units, units_of
from xspatialreg.hidden import hidden

MAX_THRESHOLDS = 100
THRESHOLD = hidden("threshold")
PARTS_OF_DATES = ("month", "dayofyear", "season", "hour")  # as ``groupby`` names them


class Thresholds(NamedTuple):
    """The thresholds of an event."""

    values: xr.Variable  # canonical, along `THRESHOLD` last
    labels: xr.Variable | None  # None if they differ from site to site
    is_list: bool

    @classmethod
    def read(cls, keyword: str, given: Any, layout: Layout, response: str) -> "Thresholds":
        """Check the thresholds against the data's sites and units."""
        units = units_of(layout.data.variables[response])
        if not isinstance(given, xr.DataArray):
            given = xr.DataArray(given) if hasattr(given, "units") else _listed(keyword, given)
        given = as_dataset(given.rename(THRESHOLD))[THRESHOLD]
        if not same_units(own_units := units_of(given.variable), units):
            raise SpregError(
                f"The threshold in {keyword}= is in {own_units!r}, but {response!r} is in "
                f"{units!r}. Convert the threshold."
            )
        given = _at_stamps(keyword, given, layout)
        own = [dim for dim in given.dims if dim not in layout.dims]
        if len(own) > 1 or any(given.sizes[dim] > MAX_THRESHOLDS for dim in own):
            raise SpregError(
                f"{keyword}= runs along {listing(own)}, which the data lacks. It may have one such "
                f"dimension, of at most {MAX_THRESHOLDS} thresholds."
            )
        values = layout.arrange(_on_data(keyword, given, layout))
        values = xr.Variable(
            [THRESHOLD if d in own else d for d in values.dims], values.data.astype(float)
        )
        values = values if own else values.set_dims([*values.dims, THRESHOLD])
        attrs = {"long_name": f"threshold of {response}"} | ({"units": units} if units else {})
        labels = xr.Variable("threshold", values.values, attrs) if values.ndim == 1 else None
        return cls(values, labels, bool(own))

    def labelled(self, array: Result) -> Result:
        """Label an array along ``threshold``, which a single one keeps as a scalar."""
        array = array if self.labels is None else array.assign_coords(threshold=self.labels)
        return array if self.is_list else array.squeeze("threshold")


def _listed(keyword: str, given: Any) -> xr.DataArray:
    values = as_numbers(given)
    if (
        isinstance(given, bool)
        or values.ndim > 1
        or not values.size
        or not np.isfinite(values).all()
    ):
        raise SpregError(
            f"{keyword} must be a number in the data's units, a list of them or a DataArray, not "
            f"{given!r}."
        )
    return xr.DataArray(values if np.ndim(given) else values[0])


def _at_stamps(keyword: str, given: xr.DataArray, layout: Layout) -> xr.DataArray:
    """Give each stamp its threshold from a climatology, such as one by month."""
    parts = set(PARTS_OF_DATES) & set(given.indexes) - set(layout.dims)
    if not parts or layout.timeline is None or layout.timeline.stamps.dtype.kind not in "MO":
        return given
    stamps = xr.Variable(str(layout.time), layout.timeline.stamps)
    dates = xr.DataArray(layout.restore(stamps, layout.dims)).dt
    try:
        return given.sel({part: getattr(dates, part) for part in parts}, drop=True)
    except KeyError:
        raise SpregError(
            f"The thresholds in {keyword}= lack a {listing(sorted(parts))} of the result. Add it."
        ) from None


def _on_data(keyword: str, given: xr.DataArray, layout: Layout) -> xr.Variable:
    """Put a field of thresholds in the data's stored order."""
    for dim in set(given.dims) & set(layout.dims):
        if dim in given.indexes and dim in layout.data.indexes:
            positions = given.indexes[dim].get_indexer(layout.data.indexes[dim])
        else:
            positions = np.arange(layout.data.sizes[dim]) - (
                given.sizes[dim] != layout.data.sizes[dim]
            )
        if (positions < 0).any():
            raise SpregError(
                f"The thresholds in {keyword}= do not cover the result along {dim!r}. Give them on "
                "the data's own coordinates."
            )
        given = given.isel({dim: positions})
    return given.variable
