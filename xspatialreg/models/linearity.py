"""The bootstrap test that the conditional mean is linear."""

from functools import partial

import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.spec import Names
from xspatialreg.design.variables import Data
from xspatialreg.errors import SpregError, entropy_of, replicates
from xspatialreg.fits import assemble
from xspatialreg.models import autonormal
from xspatialreg.models.curves import Variable, described, outputs_of
from xspatialreg.models.moments import checked_moments
from xspatialreg.models.passes import run_passes
from xspatialreg.numerics.schemes.fields import Stencil, torus_around
from xspatialreg.numerics.schemes.linearity import LinearitySettings, LinearityTest, Region


def verdict_variables(n_boot: int) -> dict[str, Variable]:
    """List the results that every bootstrap test has."""
    return {
        "statistic": Variable({}, "test statistic"),
        "p_value": Variable({}, "bootstrap p-value"),
        "bootstrap_statistic": Variable({"replicate": n_boot}, "statistic of a bootstrap sample"),
    }


def run_linearity_test(
    data: Data, request: Request, *, over: Names, method: str, n_boot: int, seed: int | None
) -> xr.Dataset:
    """Test the auto-normal null by the statistic (4.4) of Lu et al. (2007)."""
    design = Design.build(data, request, over)
    stencil = autonormal.stencil_of(design)
    codings, count = autonormal.codings_of(design, method)
    ties, region = autonormal.ties_of(design, symmetric=True), _region(design, stencil)
    settings = LinearitySettings(ties, count, stencil, region, replicates(n_boot), entropy_of(seed))
    moments = checked_moments(design, autonormal.least_rows(settings))
    variables = verdict_variables(settings.n_boot) | autonormal.scheme_variables(design)
    start, passes = partial(LinearityTest, settings), LinearityTest.passes()
    found = run_passes(
        design, moments, start, passes, outputs_of(variables), {"coding": codings}, whole=True
    )
    own = {
        "method": method,
        "bootstrap": "wild" if region is None else "parametric",
        "n_boot": settings.n_boot,
        "seed": None if seed is None else int(seed),
    }
    return assemble(design, "linearity_test", described(found, variables), own)


def _region(design: Design, stencil: Stencil) -> Region | None:
    """Place the sample on a torus, if its terms define a Gaussian Markov field there."""
    layout = design.layout
    moves = {dim: stencil.shifts[:, axis].any() for axis, dim in enumerate(layout.space)}
    if None in autonormal.mirrors_of(design) or any(
        moves[d] for d in moves if d not in design.over
    ):
        return None
    if design.spec.edges != "drop":
        raise SpregError(
            "edges='nearest' puts the response itself among its terms, which no auto-normal "
            "scheme does. Leave out edges=."
        )
    axes = [layout.axes[dim] for dim in layout.space]
    extents = [axis.period or int(axis.steps[-1]) + 1 for axis in axes]
    torus = torus_around(extents, [bool(axis.period) for axis in axes], stencil)
    # A spatial dimension that is not pooled comes last, with a single cell.
    dims = design.over + tuple(dim for dim in layout.space if dim not in design.over)
    sizes = tuple(layout.sizes[dim] if dim in design.over else 1 for dim in dims)
    steps = {dims.index(dim): layout.axes[dim].steps for dim in layout.space}
    return Region(
        sizes,
        steps,
        [n if moves[d] or d in design.over else 1 for d, n in zip(moves, torus, strict=True)],
    )
