"""The tables and figures that every model's summary uses."""

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.fits.training import cycle_caution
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
        rows.insert(0, ["trained on", " to ".join(_stamp(each) for each in period)])
    if settings.get("seasonal"):
        rows.append(["seasonal cycle", "taken out at each site"])
    if caution := cycle_caution(data):
        rows.append(["caution", caution])
    return Table("", [], rows)


def _stamp(stamp: object) -> str:
    return str(stamp).removesuffix("T00:00:00").replace("T", " ")


def status_counts(fit: Fit) -> str:
    """Count the fits of each status, in words."""
    status = fit.variable("status", fit.dataset).values
    counts = {each.words: int((status == each).sum()) for each in Status}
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


def skill_table(scores: xr.Dataset) -> Summary:
    """Tabulate the result of `score`, pooled over everything but the models."""
    counts = scores["n_obs"].sum(
        [d for d in scores["n_obs"].dims if d not in scores["overall_mae"].dims]
    )
    others = [dim for dim in scores["overall_mae"].dims if dim != "model"]
    mae = scores["overall_mae"].weighted(counts).mean(others)
    rmse = (scores["overall_rmse"] ** 2).weighted(counts).mean(others) ** 0.5
    units = f" ({scores['mae'].attrs['units']})" if "units" in scores["mae"].attrs else ""
    rows = [
        [str(name), _figure(float(a)), _figure(float(b))]
        for name, a, b in zip(scores["model"].values, mae.values, rmse.values, strict=True)
    ]
    table = Table("", ["model", f"MAE{units}", f"RMSE{units}"], rows)
    return Summary.of(f"Errors over {int(counts.sum()):,} predictions", [table])


def _figure(error: float) -> str:
    return f"{error:.1f}" if error >= 100 else cell(error)
