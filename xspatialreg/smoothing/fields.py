"""Smooth plain fields."""

from typing import Any

import xarray as xr

from xspatialreg.blocks import is_lazy, run
from xspatialreg.blocks.running import run_and_warn
from xspatialreg.design import Names
from xspatialreg.design.angles import warn_if_angle
from xspatialreg.design.variables import Data, as_dataset, fields, numeric, possible_responses
from xspatialreg.errors import name_clash, positive
from xspatialreg.fits.labels import CHOSEN_FOR, describe, field_attrs, history, label
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.kernels import Kernel, kernel_named
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.smoothing.choice import cross_validate
from xspatialreg.smoothing.shortcuts import shortcut
from xspatialreg.smoothing.slices import average_maps
from xspatialreg.smoothing.smoother import Smoother, sites_of
from xspatialreg.smoothing.targets import Targets

_MOST_STEPS = 24  # time steps from which a bandwidth is chosen
_OUT_OF_REACH = (
    "at the places of at= are NaN, as no data lies within reach of the kernel. Give a wider "
    "bandwidth, or call fill, which reaches every place and gives error bars."
)


def smooth_fields(
    data: Data,
    name: str | None,
    bandwidth: float | None,
    kernel: str,
    at: Any,
    time: str | None,
    space: Names,
) -> Data:
    """Smooth one variable into a DataArray, or all of a Dataset's spatial ones into a Dataset."""
    dataset, weights = as_dataset(data, name, time), kernel_named(kernel)
    bandwidth = None if bandwidth is None else positive("bandwidth", bandwidth)
    names = possible_responses(dataset, name)
    fullest = max(names, key=lambda field: dataset[field].ndim)
    layout = Layout.of(dataset, dataset[fullest].dims, time, space)
    if name is not None or isinstance(data, xr.DataArray):
        one = _smooth(layout, fullest, bandwidth, weights, at, "bandwidth")
        array = one[fullest].assign_attrs(history=one.attrs["history"])
        array.name = data.name if isinstance(data, xr.DataArray) else name
        return _finished(array, is_lazy(data), at)
    spatial = [field for field in fields(dataset) if set(layout.space) <= set(dataset[field].dims)]
    parts = []
    for field_name in spatial or [fullest]:
        own = layout.for_dims(dataset[field_name].dims)
        part = _smooth(own, field_name, bandwidth, weights, at, f"{field_name}_bandwidth")
        parts.append(
            _finished(part[field_name], is_lazy(data), at).to_dataset().assign_attrs(part.attrs)
        )
    merged = xr.merge(parts, compat="override", join="override", combine_attrs="override")
    return merged.assign_attrs(history=history(dataset, "smooth"))


def _finished(smoothed: xr.DataArray, lazy: bool, at: Any) -> xr.DataArray:
    if at is None:
        return run(smoothed, lazy)
    return run_and_warn(smoothed, lazy, smoothed.variable.isnull(), _OUT_OF_REACH)


def _smooth(
    layout: Layout, name: str, given: float | None, kernel: Kernel, at: Any, record: str
) -> xr.Dataset:
    sites = sites_of(layout)
    targets = None if at is None else Targets.read(at, layout)
    values, source = layout.arrange(numeric(layout.data, name)), layout.data.variables[name]
    warn_if_angle(name, source)
    attrs, coords = field_attrs(source), {}
    if given is None:
        chosen = cross_validate(layout, kernel, _thinned(values, layout), layout.extra)
        bandwidth, widest = chosen.bandwidth, chosen.candidates[-1]
        coords[record] = describe(bandwidth, f"{kernel.name} spatial bandwidth", sites.units)
        coords[record].attrs[CHOSEN_FOR] = kernel.name
        if record in layout.dims:
            raise name_clash(record)
    else:
        bandwidth, widest = xr.Variable((), given), given
        attrs["bandwidth"] = given
    places, sizes = (None, None) if targets is None else (targets.positions, targets.sizes)
    if method := shortcut(sites, places, kernel, given):
        smoothed = average_maps(method, values, bandwidth, layout.space, sizes)
    else:
        smoothed = Smoother(layout, kernel, widest, targets).average(values, bandwidth)
    results = xr.Dataset({name: xr.Variable(smoothed.dims, smoothed.data, attrs)})
    labelled = (label if targets is None else targets.label)(results, layout, source, "smooth")
    return labelled.assign_coords(coords)


def _thinned(values: xr.Variable, layout: Layout) -> xr.Variable:
    if layout.time is None or layout.sizes[layout.time] <= _MOST_STEPS:
        return values
    return values.isel({layout.time: evenly(layout.sizes[layout.time], _MOST_STEPS)})
