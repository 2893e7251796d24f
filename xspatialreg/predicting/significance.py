"""Which of a map's p-values are discoveries, with the false discovery rate controlled."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError, as_names, listing, unknown
from xspatialreg.fits import Fit, is_fit
from xspatialreg.grid.detect import detect

_NEVER_SPACE = {"term", "linear_term", "model", "baseline", "lead", "quantile"}


def significant(
    data: xr.Dataset | xr.DataArray,
    name: str | None = None,
    fdr: float = 0.05,
    over: str | Iterable[str] | None = None,
) -> xr.DataArray:
    """Apply the rule of Benjamini and Hochberg (1995) to each map of the p-values `name`."""
    p_values = _p_values(data, name)
    if not isinstance(fdr, numbers.Real) or not 0 < float(fdr) < 1:
        raise SpregError(f"fdr must lie between 0 and 1, such as 0.05, not {fdr!r}.")
    family = _map_dims(data, p_values) if over is None else _named_dims(over, p_values)
    whole = p_values.variable.to_base_variable()
    if whole.chunks is not None:
        whole = whole.chunk(dict.fromkeys(whole.dims, "auto") | dict.fromkeys(family, -1))
    discoveries = xr.apply_ufunc(
        _discoveries,
        whole,
        input_core_dims=[family],
        output_core_dims=[family],
        kwargs={"axes": len(family), "fdr": float(fdr), "name": p_values.name},
        dask="parallelized",
        output_dtypes=[bool],
        keep_attrs=False,
    ).transpose(*p_values.dims)
    attrs = {"long_name": f"significant at a false discovery rate of {float(fdr):g}"}
    attrs |= {key: value for key, value in p_values.attrs.items() if key == "grid_mapping"}
    coords = dict(p_values.coords)
    if attrs.get("grid_mapping") in getattr(data, "data_vars", ()):
        coords[attrs["grid_mapping"]] = data[attrs["grid_mapping"]]
    return xr.DataArray(discoveries, coords, name="significant", attrs=attrs)


def _p_values(data: xr.Dataset | xr.DataArray, name: Any) -> xr.DataArray:
    if name is not None and not isinstance(name, str):
        raise SpregError(
            f"name must be the name of a variable of p-values, not {name!r}. "
            "Give the rate by keyword, as in significant(fdr=0.1)."
        )
    if isinstance(data, xr.DataArray):
        if name is not None and data.name not in (None, name):
            raise SpregError(f"This array is {data.name!r}, not {name!r}. Leave the name out.")
        p_values = data
    else:
        p_values = data[_variable_name(data, name)]
    if p_values.dtype.kind != "f":
        raise SpregError(f"{p_values.name!r} holds {p_values.dtype} values, so not p-values.")
    return p_values


def _variable_name(data: xr.Dataset, name: str | None) -> str:
    if name is not None and name in data.data_vars:
        return name
    likely = [str(key) for key in data.data_vars if str(key).endswith("p_value")]
    if is_fit(data) and not likely:
        raise SpregError(
            f"This {data.attrs['spreg_model']} fit holds no p-values. They come from score(), "
            "avcm(level=0.95), autonormal, partially_linear, linearity_test and isotropy_test."
        )
    choices = likely or [str(key) for key in data.data_vars]
    if name is not None:
        raise unknown("variable of p-values", name, choices)
    if len(choices) != 1:
        raise SpregError(f"Name the variable of p-values. Choose from: {listing(choices)}.")
    return choices[0]


def _named_dims(over: str | Iterable[str], p_values: xr.DataArray) -> list[str]:
    dims = list(dict.fromkeys(as_names(over)))
    for dim in dims:
        if dim not in p_values.dims:
            raise unknown("dimension", dim, p_values.dims, " in over=")
    return dims


def _map_dims(data: xr.Dataset | xr.DataArray, p_values: xr.DataArray) -> list[str]:
    """Find the spatial dimensions. Without any, all the p-values are one family."""
    dims = [str(dim) for dim in p_values.dims]
    if is_fit(data):
        settings = Fit.read(data).settings
        space = [dim for dim in settings["space"] if dim in settings["groups"]]
    else:
        described = data if isinstance(data, xr.Dataset) else data.coords.to_dataset()
        described = described.assign({"p-values": p_values.variable})
        try:
            space = list(detect(described, [d for d in dims if d not in _NEVER_SPACE]).space)
        except SpregError:
            raise SpregError(
                f"Cannot tell which of {listing(dims)} make up a map. Name them with over=."
            ) from None
    return [dim for dim in dims if dim in space] or dims


def _discoveries(p_values: NDArray[Any], axes: int, fdr: float, name: Any) -> NDArray[np.bool_]:
    """Test each family, which spans the last `axes` axes. A NaN is no test."""
    from scipy.stats import false_discovery_control  # slow to import

    strays = p_values[(p_values < 0) | (p_values > 1)]
    if strays.size:
        raise SpregError(
            f"{name or 'The array'} holds {strays[0]:g}, but p-values lie between 0 and 1. "
            "Use a variable of p-values, with NaN where there is no test."
        )
    discoveries = np.zeros(p_values.shape, dtype=bool)
    for family in np.ndindex(p_values.shape[: p_values.ndim - axes]):
        values = p_values[*family, ...]
        tested = ~np.isnan(values)
        adjusted = false_discovery_control(values[tested].astype(np.float64))
        discoveries[*family, ...][tested] = adjusted <= fdr
    return discoveries
