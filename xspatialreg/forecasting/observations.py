"""Find, in a user's data, the observations that verify a forecast or a hindcast."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.variables import as_dataset, fields
from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.grid.units import same_units, units_of

_OF_PRODUCTS = ("member", "quantile", "threshold", "category")


def observations_for(
    forecast: xr.DataArray,
    data: Any,
    times: Sequence[str],
    time: str | None = None,
    space: Sequence[str] = (),
) -> Design:
    """Read a forecast's variable at its sites. `times` are the forecast's dimensions of time."""
    dataset = as_dataset(data, str(forecast.name))
    names = fields(dataset)
    name = str(forecast.name) if forecast.name in names or len(names) != 1 else names[0]
    if name not in names:
        raise unknown("variable", name, names)
    given, wanted = units_of(dataset.variables[name]), units_of(forecast.variable)
    if wanted != "1" and not same_units(given, wanted):
        raise SpregError(
            f"The data is in other units than the forecast: {given!r}, not {wanted!r}. Convert it."
        )
    dataset = _at_sites(dataset[[name]], forecast, times)
    request = Request(
        response=name,
        neighbours=0,
        lags=1,
        edges="nearest",
        over="time",
        time=time if time in dataset.dims else None,
        space=list(space) if space and set(space) <= set(dataset.dims) else None,
    )
    design = Design.build(dataset, request)
    have = {dim: size for dim, size in dataset[name].sizes.items() if dim != design.layout.time}
    own = {*times, *_OF_PRODUCTS} - set(have)
    need = {dim: size for dim, size in forecast.sizes.items() if dim not in own}
    if have != need:
        raise SpregError(
            f"Besides time, the forecast runs along {need or 'nothing'}, but the data along "
            f"{have or 'nothing'}. Take the same selection or mean of both."
        )
    return design


def _at_sites(data: xr.Dataset, forecast: xr.DataArray, times: Sequence[str]) -> xr.Dataset:
    """Select the forecast's sites and levels, where both have labels and these differ."""
    labels = {
        dim: forecast[dim].values
        for dim, index in data.indexes.items()
        if dim in forecast.coords
        and not set(forecast[dim].dims) & set(times)
        and not index.equals(forecast.indexes.get(dim))
    }
    try:
        return data.sel(labels)
    except (KeyError, ValueError):
        raise SpregError(
            f"The data does not cover the forecast along {listing(labels)}. Give the observations "
            "that it was made from."
        ) from None
