"""The tables and figures that every model's summary uses."""

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.fits.training import cycle_warning, stamp_text
from xspatialreg.numerics.status import Status
from xspatialreg.record import Model
from xspatialreg.summary.tables import Summary, Table, cell


def summarise(model: Model, fit: Fit) -> Summary:
    """Tabulate what every fit has, then what its model adds."""
    fit = Fit.read(fit.dataset.compute())
    tables = [overview(fit), *model.part("tables").tables(fit)]
    return Summary.of(f"{model.title} of {fit.spec.response}", tables)


def overview(fit: Fit) -> Table:
    """Tabulate the design, the status counts and the residual variance."""
    data, settings = fit.dataset, fit.settings
    fitted = data["status"] == Status.FITTED
    rows = [
        ["pooled over", ", ".join(settings["over"])],
        ["one fit per", ", ".join(settings["groups"]) or "data set"],
        ["difference", settings["difference"]],
        ["edges", settings["edges"]],
        ["status", status_counts(fit)],
        ["observations", spread(data["n_obs"].where(fitted) if fitted.any() else data["n_obs"])],
        ["residual variance", spread(data["residual_variance"])],
    ]
    if period := settings.get("period"):
        rows.insert(0, ["trained on", " to ".join(map(stamp_text, period))])
    if settings.get("seasonal"):
        has_cycle = np.nan_to_num(data["cycle"].isel(harmonic=slice(1, None))).any()
        rows.append(["seasonal cycle", "taken out at each site" if has_cycle else "none"])
    if caution := cycle_warning(data):
        rows.append(["caution", caution])
    return Table("", [], rows)


def status_counts(fit: Fit) -> str:
    """Count the fits of each status, in words."""
    status = fit.variable("status", fit.dataset).values
    counts = {flag.words: int((status == flag).sum()) for flag in Status}
    return ", ".join(f"{n:,} {name}" for name, n in counts.items() if n)


def spread(array: xr.DataArray) -> str:
    """Write one value, or the median and range of several, with the units."""
    values = np.asarray(array.values, dtype=float)
    values = values[~np.isnan(values)]
    if values.size == 0:
        return "-"
    units = array.attrs.get("units", "1")
    suffix = "" if units == "1" else f" {units}"
    if values.min() == values.max():
        return cell(values[0]) + suffix
    middle = cell(np.quantile(values, 0.5, method="lower"))
    return f"median {middle}{suffix} ({cell(values.min())} to {cell(values.max())})"
