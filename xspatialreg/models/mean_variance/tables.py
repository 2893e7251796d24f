"""The tables of the summary."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.summary import surfaces
from xspatialreg.summary.common import spread
from xspatialreg.summary.surfaces import Columns, TableRows


def _own(data: xr.Dataset, settings: dict[str, Any]) -> tuple[TableRows, Columns]:
    levels = np.atleast_1d(data["confidence"] if "confidence" in data.coords else settings["level"])
    rows = [
        ["kernel", settings["kernel"]],
        ["bands", ", ".join(f"{100 * level:g}%" for level in levels) + ", joint over the points"],
    ]
    for name in ("bandwidth", "variance_bandwidth"):
        chosen = "given" if settings[name] else "chosen from the data"
        rows.append([name.replace("_", " "), f"{surfaces.bandwidth_text(data, name)}; {chosen}"])
    few = "wider bands" if settings["small_sample"] else "normal bands"
    rows += [["where rows are few", few], ["fourth moment", spread(data["fourth_moment"])]]
    if "confidence" in data.dims:
        data = data.isel(confidence=int(levels.argmax()))
        rows.append(["bounds below", f"{100 * levels.max():g}%"])
    columns = [(settings["terms"][0], data["covariate"])]
    columns += surfaces.bounded_columns(data, "regression", "variance")
    return rows, [*columns, ("density", data["density"])]


tables = partial(surfaces.surface_tables, _own)
