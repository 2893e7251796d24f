"""What a fit keeps of its training data: the sites, their cycles, and the period.

The sites lie along copies of their dimensions, such as ``trained_lat``. A site's prediction needs
its neighbours' cycles, so these must survive any selection of sites from the fit.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.design.seasons import seasonal_share
from xspatialreg.errors import SpregError, name_clash, warn
from xspatialreg.fits.labels import describe, label
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.timeline import Timeline
from xspatialreg.hidden import hidden

PREFIX = "trained_"
SHARE = "seasonal_share"

_DOMINANT = 0.5  # of the variance


def stored_name(name: str, position: int) -> str:
    """Name the stored variable of the response (`position` 0), or of another variable."""
    return f"{name}_{position}" if position else name


def with_cycles(
    fit: xr.Dataset, design: Design, further: Mapping[str, xr.Variable]
) -> tuple[xr.Dataset, dict[str, Any] | None]:
    """Add the cycles, and `further` variables of the training sites, with their settings."""
    cycles, layout = design.cycles, design.layout
    if cycles is None:
        return fit, None
    copied = [d for d in layout.dims if d != layout.time and not _is_kept(design, d)]
    variables = {
        stored_name("cycle", k): describe(
            cycle, f"harmonics of the cycle of {name}", design.units(name)
        )
        for k, (name, cycle) in enumerate(cycles.coefficients.items())
    } | dict(further)
    kept = [dim for dim in layout.extra if dim not in copied]
    variables = {name: layout.restore(variable, kept) for name, variable in variables.items()}
    trained = xr.Dataset(variables, _canonical_coords(layout, copied))
    names = {n: str(n).removeprefix(hidden("")) for n in trained.dims if n not in layout.dims}
    names |= {n: PREFIX + str(n) for n in (*copied, *trained.coords)}
    for name in {*names.values(), *variables} & {*fit.variables, *fit.dims}:
        raise name_clash(name)
    settings = {"variables": list(cycles.coefficients), "dims": copied, "step": cycles.step}
    return _joined(fit, trained.rename(names)), settings | cycles.harmonics._asdict()


def _is_kept(design: Design, dim: str) -> bool:
    return dim in design.layout.extra and dim in design.groups


def _canonical_coords(layout: Layout, dims: list[str]) -> dict[str, xr.Variable]:
    coords = label(xr.Dataset(), layout, xr.Variable((), 0), "", tuple(dims)).coords
    placed_by = (layout.roles.north, layout.roles.east)  # on a transect, one is a scalar
    return {
        str(n): layout.arrange(c.variable) for n, c in coords.items() if c.ndim or n in placed_by
    }


def _joined(fit: xr.Dataset, trained: xr.Dataset) -> xr.Dataset:
    variables = {name: array.variable for name, array in trained.data_vars.items()}
    return fit.assign(variables).assign_coords(trained.coords)


def trained_layout(fit: xr.Dataset, settings: Mapping[str, Any]) -> Layout:
    """Lay out the training sites, under their own names."""
    dims = settings["seasonal"]["dims"]
    copies = {PREFIX + dim for dim in dims}

    def plain(names: Iterable[Any]) -> list[str]:
        return [str(name).removeprefix(PREFIX) for name in names]

    coords = {
        str(name).removeprefix(PREFIX): xr.Variable(
            plain(variable.dims), variable.values, variable.attrs
        )
        for name, variable in fit.variables.items()
        if str(name).startswith(PREFIX) and set(variable.dims) <= copies
    }
    shape = [settings["sizes"][PREFIX + dim] for dim in dims]
    if any(fit.sizes.get(PREFIX + dim) != size for dim, size in zip(dims, shape, strict=True)):
        raise SpregError("The fit has been cut along its training sites. Use the whole fit.")
    sites = xr.Dataset({"cycle": (dims, np.broadcast_to(0.0, shape))}, coords)
    return Layout.of(sites, dims, None, settings["space"], settings["wrap"])


def with_seasonal_share(fit: xr.Dataset, design: Design) -> xr.Dataset:
    """Add to a fit without seasonal cycles the share of the variance that one would explain."""
    layout = design.layout
    if design.cycles is not None or layout.time not in design.over or SHARE in fit.variables:
        return fit
    share = seasonal_share(layout, design.variables[design.spec.response])
    if share is None:
        return fit
    share = share.mean([dim for dim in share.dims if dim not in design.groups])
    described = describe(share, "share of the variance that a seasonal cycle explains", "1")
    return fit.assign({SHARE: layout.restore(described, layout.extra)})


def cycle_warning(fit: xr.Dataset) -> str | None:
    """Word the warning for a fit whose data has a strong seasonal cycle that was not removed."""
    share = np.nan_to_num(fit[SHARE].values).max() if SHARE in fit else 0
    if share < _DOMINANT:
        return None
    return (
        f"A seasonal cycle explains {share:.0%} of the variance, and may be mistaken for "
        "dependence or nonlinearity. Remove it with seasonal=True (--seasonal true)."
    )


def warn_of_cycle(fit: xr.Dataset) -> None:
    """Issue `cycle_warning` as a warning, if there is one."""
    if caution := cycle_warning(fit):
        warn(caution)


def period_of(timeline: Timeline | None) -> list[Any] | None:
    """Write the first and the last stamp as plain values that sort as the stamps do."""
    if timeline is None or timeline.source is None:
        return None
    return [plain_stamp(stamp) for stamp in timeline.stamps[[0, -1]]]


def plain_stamp(stamp: Any) -> Any:
    """Write a date as ISO text, a duration as seconds, and a number as it is."""
    if isinstance(stamp, np.datetime64):
        return str(stamp.astype("M8[s]"))
    if isinstance(stamp, np.timedelta64):
        return float(stamp / np.timedelta64(1, "s"))
    return stamp.isoformat()[:19] if hasattr(stamp, "isoformat") else stamp.item()


def stamp_text(stamp: Any) -> str:
    """Write a `plain_stamp` for people to read."""
    return str(stamp).removesuffix("T00:00:00").replace("T", " ")
