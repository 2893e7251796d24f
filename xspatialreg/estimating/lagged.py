"""The design itself, as an array for the user."""

import xarray as xr

from xspatialreg.blocks import Output, run
from xspatialreg.design import Data, Design, Request, Rows
from xspatialreg.fits import describe, label
from xspatialreg.numerics.compiled import Floats


def lagged_design(data: Data, request: Request) -> xr.DataArray:
    """Stack the terms along a ``term`` dimension."""
    design = Design.build(data, request, default_lag=1)
    spec, units = design.spec, design.term_units()
    stacked = design.map_rows(_stack_terms, {"design": Output({"term": len(spec.terms)})})
    stacked["design"] = describe(stacked["design"], f"terms for {spec.response}", units)
    source = design.layout.data.variables[spec.response]
    labelled = label(stacked.assign_coords(term=spec.labels), design.layout, source, "design")
    return run(labelled["design"].assign_attrs(history=labelled.attrs["history"]), design.lazy)


def _stack_terms(rows: Rows) -> dict[str, Floats]:
    return {"design": rows.x.transpose(0, 2, 1)}
