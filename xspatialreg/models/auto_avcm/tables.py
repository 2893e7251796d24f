"""What the model chose, and where its held-out gain comes from."""

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.summary.common import spread
from xspatialreg.summary.tables import Table

_MOST_LEADS = 6
_SOURCES = ("cycle", "own last value", "linear part", "varying coefficients")


def tables(fit: Fit) -> list[Table]:
    """Tabulate the choices, the held-out errors, and the shares of the gain."""
    data = fit.dataset if "lead" in fit.dataset.dims else fit.dataset.expand_dims("lead")
    data = data.isel(lead=data["held_out_error"].notnull().groupby("lead").any(...).values)
    if not data.sizes["lead"]:
        return []
    errors = _held_out_variances(data, fit)
    rows = [
        [int(lead), *squares**0.5]
        for lead, squares in zip(data["lead"].values, errors, strict=True)
    ]
    units = f" ({fit.units()})" if fit.units() else ""
    header = ["lead", "mean", "cycle", "damped persistence", "linear part", "auto_avcm"]
    return [
        Table("Chosen on held-out time", [], _choices(data, fit)),
        *([_features(data, fit)] if "feature_gain" in data else []),
        Table(f"Root mean square error on held-out time{units}", header, rows),
        Table(
            "Share of the gain over the mean, in squared error",
            ["lead", *_SOURCES, "model"],
            _shares(data, errors),
        ),
    ]


def _choices(data: xr.Dataset, fit: Fit) -> list[list[str]]:
    rows = [
        ["cells to the first ring", spread(data["stride"].where(data["n_rings"] > 0))],
        ["rings", spread(data["n_rings"])],
        ["time steps", spread(data["n_lags"])],
        ["regions", f"{data.sizes.get('region', 1):,}"],
        ["indices", spread(data["n_indices"])],
        ["pooled ridge", spread(data["pooled_penalty"])],
        ["site's ridge", spread(data["site_penalty"])],
    ]
    others = fit.spec.variables[1:] + [guide["name"] for guide in fit.settings.get("guides", ())]
    rows = rows[0 if fit.settings.get("history", True) else 3 :] + _bounds(data, fit)
    return [*rows, ["other variables", ", ".join(others)]] if others else rows


def _bounds(data: xr.Dataset, fit: Fit) -> list[list[str]]:
    if "lower_bound" not in data:
        return []
    ends = [data[name].where(np.isfinite(data[name])) for name in ("lower_bound", "upper_bound")]
    sides = [
        f"{side} {spread(end)}"
        for side, end in zip(("at least", "at most"), ends, strict=True)
        if end.count()
    ]
    origin = "as given" if fit.settings["bounds_given"] else "from the attributes and the data"
    shapes = {"mass_at_bound": "with a mass on a bound", "square_root": "modelled as a square root"}
    notes = [words for name, words in shapes.items() if data[name].any()]
    return [["bounds", ", ".join([*(sides or ["none"]), *notes]) + f" ({origin})"]]


def _features(data: xr.Dataset, fit: Fit) -> Table:
    """Tabulate which features were taken, and what each gained at some leads."""
    leads = data["lead"].values[evenly(data.sizes["lead"], _MOST_LEADS)]
    weights, data = region_weights(fit), data.sel(lead=leads)
    gains = data["feature_gain"].weighted(weights).mean(weights.dims)
    is_used = (data["feature_penalty"] < np.inf) | (data["feature_site_penalty"] < np.inf)
    taken = (is_used & (weights > 0)).any(weights.dims)
    cells = np.where(taken, np.char.mod("%.1f%%", 100 * gains.values), "left out")
    rows = [
        [str(name), *map(str, own)]
        for name, own in zip(data["feature_group"].values, cells.T, strict=True)
    ]
    caption = "Features, and the share of the held-out squared error that each saves"
    return Table(caption, ["feature", *(f"lead {lead}" for lead in leads)], rows)


def region_weights(fit: Fit) -> xr.DataArray:
    """Weigh each region by its fitted sites."""
    weights = fit.dataset["region_weight"].where(fit.dataset["residual_variance"].notnull(), 0)
    return weights.sum([dim for dim in fit.settings["space"] if dim in weights.dims])


def _held_out_variances(data: xr.Dataset, fit: Fit) -> np.ndarray:
    """Give ``(lead, stage)``, from the mean on, with each region weighted by its sites."""
    weights, squares = region_weights(fit), data["held_out_error"] ** 2
    of_mean = squares.isel(stage=[0]) / (1 - data["seasonal_gain"])
    stages = xr.concat([of_mean, squares], "stage")
    return stages.weighted(weights).mean(weights.dims).transpose("lead", "stage").values


def _shares(data: xr.Dataset, errors: np.ndarray) -> list[list[object]]:
    rows = []
    for k, squares in enumerate(errors):
        gains = np.maximum(-np.diff(squares), 0)
        is_clear = gains.sum() > 0.002 * squares[0]
        shares = [f"{gain / gains.sum():.1%}" if is_clear else "-" for gain in gains]
        rows.append([int(data["lead"][k]), *shares, _richest(data.isel(lead=k))])
    return rows


def _richest(data: xr.Dataset) -> str:
    """Name the richest model that any region kept."""
    if (data["n_indices"] > 0).any():
        return "varying"
    if "feature_coefficient" in data and (abs(data["feature_coefficient"]) > 1e-3).any():
        return "linear"
    if "coefficient" not in data:
        return "climatology"
    used = (abs(data["coefficient"]) > 1e-3).any(
        [d for d in data["coefficient"].dims if d != "stencil_term"]
    )
    return "linear" if used[1:].any() else "damped persistence" if used[0] else "climatology"
