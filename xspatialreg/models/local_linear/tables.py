"""The tables of the summary."""

from functools import partial
from typing import Any

import xarray as xr

from xspatialreg.summary import surfaces
from xspatialreg.summary.surfaces import Columns, Rows
from xspatialreg.summary.tables import cell


def _own(data: xr.Dataset, settings: dict[str, Any]) -> tuple[Rows, Columns]:
    chosen = "given" if settings["bandwidth"] else "cross-validated, leaving out each site"
    if settings["leave_out"]:
        chosen += f" and all within {cell(settings['leave_out'])} steps"
    errors = "robust to correlated errors" if settings["robust"] else "for independent errors"
    corrected = ", corrected for bias" if settings["bias_correction"] else ""
    rows = [
        ["smoother", ("local linear" if settings["degree"] else "Nadaraya-Watson") + corrected],
        ["kernel", settings["kernel"]],
        ["intervals", f"{100 * settings['level']:g}%, pointwise, {errors}"],
        ["bandwidths", chosen],
    ]
    terms = {str(label): data.sel(term=label) for label in data["term"].values}
    rows += [
        [f"  {label}", surfaces.bandwidth_text(each, "bandwidth")] for label, each in terms.items()
    ]
    columns = [(label, each["covariate"]) for label, each in terms.items()]
    columns += surfaces.bounded_columns(data, "regression")
    return rows, columns + [(f"slope in {name}", each["gradient"]) for name, each in terms.items()]


tables = partial(surfaces.surface_tables, _own)
