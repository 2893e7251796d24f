"""Check the arguments, and run the test."""

from functools import partial

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.patches import Patches
from xspatialreg.errors import SpregError, entropy_of, one_of, replicates
from xspatialreg.estimating import schemes
from xspatialreg.estimating.curves import MOST_PATCHES
from xspatialreg.estimating.moments import checked_moments
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import verdict_variables
from xspatialreg.fits import assemble
from xspatialreg.numerics.autonormal.fields import Stencil, torus_around
from xspatialreg.numerics.linearity_test.estimator import LinearitySettings, LinearityTest, Region


def estimate(
    data: Data,
    request: Request,
    *,
    method: str,
    bootstrap: str | None,
    reach: float | None,
    n_boot: int,
    seed: int | None,
) -> xr.Dataset:
    """Test the auto-normal null by the statistic (4.4) of Lu et al. (2007)."""
    design = Design.build(data, request)
    stencil = schemes.stencil_of(design)
    codings, count = schemes.codings_of(design, method)
    ties = schemes.ties_of(design, symmetric=True)
    region = _region(design, stencil) if _is_parametric(design, stencil, bootstrap) else None
    patches = Patches.of(design, reach, MOST_PATCHES)
    settings = LinearitySettings(
        ties, count, stencil, region, patches.taper, replicates(n_boot), entropy_of(seed)
    )
    moments = checked_moments(design, schemes.least_rows(settings))
    variables = verdict_variables(settings.n_boot) | schemes.scheme_variables(design)
    start, passes = partial(LinearityTest, settings), LinearityTest.passes()
    marks = {"coding": codings, "patch": patches.numbers}
    found = run_passes(design, moments, start, passes, variables, marks, whole=True)
    own = {
        "method": method,
        "bootstrap": "wild" if region is None else "parametric",
        "reach": patches.reach,
        "n_boot": settings.n_boot,
        "seed": None if seed is None else int(seed),
    }
    return assemble(design, "linearity_test", found, own)


def _is_parametric(design: Design, stencil: Stencil, bootstrap: str | None) -> bool:
    """Choose the bootstrap: parametric by default, if the terms define a Gaussian Markov field."""
    if bootstrap is not None and one_of("bootstrap", bootstrap, ["parametric", "wild"]) == "wild":
        return False
    apart = [axis for axis, dim in enumerate(design.layout.space) if dim not in design.over]
    if None in schemes.mirrors_of(design) or stencil.shifts[:, apart].any():
        if bootstrap is None:
            return False
        raise SpregError(
            "The parametric bootstrap needs terms that are opposite pairs of neighbours at the "
            "same time, pooled over the lattice. Use bootstrap='wild', or leave it out."
        )
    if design.spec.edges != "drop":
        raise SpregError(
            "edges='nearest' puts the response itself among its terms, which no auto-normal "
            "scheme does. Leave out edges=."
        )
    return True


def _region(design: Design, stencil: Stencil) -> Region:
    """Place the sample on a torus."""
    layout = design.layout
    axes = [layout.axes[dim] for dim in layout.space]
    extents = [axis.period or int(axis.steps[-1]) + 1 for axis in axes]
    torus = torus_around(extents, [bool(axis.period) for axis in axes], stencil)
    torus = [size if d in design.over else 1 for d, size in zip(layout.space, torus, strict=True)]
    # A spatial dimension that is not pooled comes last, with a single cell.
    dims = design.over + tuple(dim for dim in layout.space if dim not in design.over)
    sizes = tuple(layout.sizes[dim] if dim in design.over else 1 for dim in dims)
    return Region(sizes, {dims.index(dim): layout.axes[dim].steps for dim in layout.space}, torus)
