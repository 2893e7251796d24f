"""Dress a fill as the input was, with coordinates that say what was filled and how well."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Tiling
from xspatialreg.blocks.running import run_and_warn
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import name_clash
from xspatialreg.filling.problem import STATISTIC, TOTAL, Filled, Problem, retiled
from xspatialreg.fits.conventions import GLOBAL_ATTRS
from xspatialreg.fits.labels import label, writable
from xspatialreg.hidden import hidden
from xspatialreg.numerics.kriging.calibration import ERROR, MEAN, QUANTILES
from xspatialreg.predicting.products import Product
from xspatialreg.smoothing import Targets

ROLE = "spreg_fill"  # the attribute that marks these coordinates, and names each

_QUANTILE = hidden("quantile")
_FLAG_ATTRS = {
    "long_name": "whether the value was filled",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "not_filled filled",
}
_UNFILLED = (
    "were left unfilled. They have no position, or their map or record has too few values to "
    "estimate them and their errors from."
)
_OUTDATED = ("actual_range", "ancillary_variables", "coordinates", "grid_mapping", "history")


class Report(NamedTuple):
    """The coordinates of a fill. Each is named after the variable, as ``tmax_filled`` is."""

    filled: xr.DataArray
    error: xr.DataArray
    held_out_rmse: xr.DataArray
    held_out_coverage: xr.DataArray
    held_out_count: xr.DataArray

    def skill(self) -> str:
        """Say how the held-out gaps were filled, over all levels and members."""
        count = self.held_out_count.variable.compute()
        if not count.sum():
            return "too few values or gaps to hold any out"
        squares, coverage = (
            float((part.variable * count).sum() / count.sum())
            for part in (self.held_out_rmse**2, self.held_out_coverage)
        )
        rmse = f"{squares**0.5:.3g} {self.held_out_rmse.attrs.get('units', '')}".strip()
        return f"held-out RMSE {rmse}, with {coverage:.0%} inside the 95% interval"


def report_of(data: xr.Dataset | xr.DataArray, name: Any = None) -> Report | None:
    """Find the coordinates of a fill, if this is one: those of the variable `name`, or the only."""
    coords = {key: coord for key, coord in data.coords.items() if ROLE in coord.attrs}
    own = {key: coord for key, coord in coords.items() if key == f"{name}_{coord.attrs[ROLE]}"}
    roles = {coord.attrs[ROLE]: coord for coord in (own or coords).values()}
    return Report(**roles) if set(roles) == set(Report._fields) else None


def finished(
    problem: Problem,
    filled: Filled,
    name: str,
    stored: xr.Variable,
    targets: Targets | None,
    quantiles: Any,
    lazy: bool,
) -> xr.DataArray:
    """Label the statistics, put the observations back untouched, and compute unless `lazy`."""
    layout, source = problem.layout, problem.layout.data.variables[name]
    dtype = stored.dtype if stored.dtype.kind == "f" else np.dtype(np.float64)
    parts = _split(problem, filled.statistics.astype(dtype), targets is None) | _skill(filled.skill)
    if filled.observed is not None and filled.observed.size == stored.size:  # no repeated column
        parts["observed"] = filled.observed
    labelled = xr.Dataset({hidden(key): part for key, part in parts.items()})
    labelled = (label if targets is None else targets.label)(labelled, layout, source, "fill")
    parts = {key: labelled.variables[hidden(key)] for key in parts}
    attrs = writable({key: item for key, item in stored.attrs.items() if key not in _OUTDATED})
    attrs |= {key: item for key, item in labelled.attrs.items() if key in GLOBAL_ATTRS}
    attrs |= parts["value"].attrs
    if targets is None:
        if "observed" in parts:
            stored = parts["observed"]
        elif stored.chunks is not None:
            chunks = parts["error"].chunksizes
            stored = retiled(stored, Tiling({str(dim): chunks[dim] for dim in stored.dims}))
        is_gap = ~_is_observed(stored)
        parts["value"] = parts["value"].where(is_gap, stored.astype(dtype))
        parts["error"] = parts["error"].where(is_gap, 0)
        parts |= {key: parts[key] & is_gap for key in ("filled", "unfilled")}
    parts["filled"] = parts["filled"].astype(np.int8)
    coords = _described(parts, name, source)
    for clash in coords.keys() & labelled.coords.keys():
        raise name_clash(clash)
    result = xr.DataArray(parts["value"], labelled.coords, name=name).assign_coords(coords)
    result.attrs = attrs
    result = Product(quantiles=quantiles).named(result, layout, name)
    return run_and_warn(result, lazy, parts["unfilled"], _UNFILLED)


def _split(problem: Problem, statistics: xr.Variable, on_sites: bool) -> dict[str, xr.Variable]:
    layout, mean = problem.layout, statistics.isel({STATISTIC: MEAN})
    value, unfilled = mean, mean.isnull()
    if problem.probabilities.size:
        value = statistics.isel({STATISTIC: QUANTILES}).transpose(..., STATISTIC)
        value = xr.Variable((*mean.dims, _QUANTILE), value.data)
        unfilled = value.isnull().any(_QUANTILE)
    error = statistics.isel({STATISTIC: ERROR})
    filled = ~unfilled if on_sites else ~unfilled & (error != 0)
    if on_sites and problem.steps > 1 and layout.space and not layout.scattered:
        unfilled = unfilled & mean.notnull().any(layout.time)  # land in an ocean field is no gap
    return {"value": value, "error": error, "filled": filled, "unfilled": unfilled}


def _is_observed(stored: xr.Variable) -> xr.Variable:
    def test(values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(~np.isnan(as_floats(values)))

    data = (
        test(stored.values) if stored.chunks is None else stored.data.map_blocks(test, dtype=bool)
    )
    return xr.Variable(stored.dims, data)


def _skill(totals: xr.Variable) -> dict[str, xr.Variable]:
    filled, squares, covered, count = (totals.isel({TOTAL: k}) for k in range(totals.sizes[TOTAL]))
    filled = filled.where(filled > 0)
    return {
        "held_out_rmse": (squares / filled) ** 0.5,
        "held_out_coverage": covered / filled,
        "held_out_count": count,
    }


def _described(
    parts: dict[str, xr.Variable], name: str, source: xr.Variable
) -> dict[str, xr.Variable]:
    units = {"units": source.attrs["units"]} if "units" in source.attrs else {}
    attrs: dict[str, dict[str, Any]] = {
        "filled": _FLAG_ATTRS,
        "error": {"long_name": "standard error"} | units,
        "held_out_rmse": {"long_name": "root mean square error on held-out gaps"} | units,
        "held_out_coverage": {"long_name": "share of held-out values in their 95% interval"},
        "held_out_count": {"long_name": "number of held-out values"},
    }
    return {
        f"{name}_{role}": xr.Variable(parts[role].dims, parts[role].data, own | {ROLE: role})
        for role, own in attrs.items()
    }
