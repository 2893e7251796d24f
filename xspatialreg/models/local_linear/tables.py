"""The tables of the summary."""

from functools import partial
from typing import Any

import xarray as xr

from xspatialreg.models.local_linear import PLUG_IN
from xspatialreg.summary import surfaces
from xspatialreg.summary.surfaces import Columns, TableRows
from xspatialreg.summary.tables import cell


def _how_chosen(data: xr.Dataset, settings: dict[str, Any]) -> str:
    if settings["bandwidth"]:
        return "by the plug-in rule" if settings["bandwidth"] == PLUG_IN else "given"
    chosen = "cross-validated, leaving out each site"
    if settings["leave_out"]:
        return f"{chosen} and all within {cell(settings['leave_out'])} steps"
    widened = data["bandwidth_widened"].any("term") if "bandwidth_widened" in data else None
    if widened is None or not widened.any():
        return chosen
    several = f" in {int(widened.sum()):,} fits" if widened.size > 1 else ""
    return f"cross-validated, then widened{several} as the errors look correlated"


def _own(data: xr.Dataset, settings: dict[str, Any]) -> tuple[TableRows, Columns]:
    corrected = ", corrected for bias" if settings["bias_correction"] else ""
    rows = [
        ["smoother", ("local linear" if settings["degree"] else "Nadaraya-Watson") + corrected],
        ["kernel", settings["kernel"] + (", binned" if settings.get("binned") else "")],
        ["intervals", f"{100 * settings['level']:g}%, pointwise"],
        ["bandwidths", _how_chosen(data, settings)],
    ]
    terms = {str(label): data.sel(term=label) for label in data["term"].values}
    rows += [
        [f"  {label}", surfaces.bandwidth_text(term, "bandwidth")] for label, term in terms.items()
    ]
    columns = [(label, term["covariate"]) for label, term in terms.items()]
    columns += surfaces.bounded_columns(data, "regression")
    return rows, columns + [(f"slope in {name}", term["gradient"]) for name, term in terms.items()]


tables = partial(surfaces.surface_tables, _own)
