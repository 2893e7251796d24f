"""Check the arguments, and run the test."""

from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.dependence import Dependence
from xspatialreg.design.patches import Patches
from xspatialreg.errors import SpregError, entropy_of, one_of, replicates
from xspatialreg.estimating import schemes
from xspatialreg.estimating.moments import checked_moments
from xspatialreg.estimating.passes import Start, run_passes
from xspatialreg.estimating.variables import independent_pieces, verdict_variables
from xspatialreg.fits import assemble
from xspatialreg.numerics.autonormal.coding import SchemeSettings
from xspatialreg.numerics.autonormal.fields import Stencil, torus_around
from xspatialreg.numerics.linearity_test.estimator import LinearitySettings, LinearityTest, Region
from xspatialreg.numerics.linearity_test.rotated import RotatedSettings, RotatedTest
from xspatialreg.numerics.long_run_variance import Cosines

_BOOTSTRAPS = ("rotation", "parametric", "wild")
_MOST_PATCHES = 1024  # of the wild bootstrap's multipliers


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
    """Test for a linear conditional mean by the statistic (4.4) of Lu et al. (2007)."""
    design = Design.build(data, request)
    codings, count = schemes.codings_of(design, method)
    ties = schemes.ties_of(design, symmetric=True)
    scheme = SchemeSettings(ties, count, schemes.stencil_of(design))
    bootstrap = _checked_bootstrap(design, scheme.stencil, bootstrap, reach)
    draws = {"n_boot": replicates(n_boot), "entropy": entropy_of(seed)}
    variables = verdict_variables(draws["n_boot"]) | schemes.scheme_variables(design)
    if bootstrap == "rotation":
        start, patches, own = _rotating(design, vars(scheme) | draws)
        variables |= independent_pieces()
    else:
        start, patches, own = _refitting(design, vars(scheme) | draws, bootstrap, reach)
    moments = checked_moments(design, schemes.least_rows(scheme))
    marks, whole = {"coding": codings, "patch": patches}, bootstrap != "rotation"
    passes = (LinearityTest if whole else RotatedTest).passes()
    results = run_passes(design, moments, start, passes, variables, marks, whole=whole)
    own |= {
        "method": method,
        "bootstrap": bootstrap,
        "n_boot": draws["n_boot"],
        "seed": None if seed is None else int(seed),
    }
    return assemble(design, "linearity_test", results, own)


class _Plan(NamedTuple):
    """What a bootstrap adds to the test."""

    start: Start
    patches: xr.Variable
    recorded: dict[str, Any]


def _rotating(design: Design, common: dict[str, Any]) -> _Plan:
    dependence = Dependence.of(design)
    assert isinstance(dependence.robust, Cosines)
    settings = RotatedSettings(**common, cosines=dependence.robust, rows=design.sample_size)
    return _Plan(partial(RotatedTest, settings), dependence.numbers, dependence.recorded)


def _refitting(
    design: Design, common: dict[str, Any], bootstrap: str, reach: float | None
) -> _Plan:
    region = _region(design, common["stencil"]) if bootstrap == "parametric" else None
    patches = Patches.of(design, reach, _MOST_PATCHES)
    settings = LinearitySettings(**common, region=region, taper=patches.taper)
    tapered = {"dependence": "taper"} if region is None and reach is not None else {}
    recorded = {"reach": patches.reach, **tapered}
    return _Plan(partial(LinearityTest, settings), patches.numbers, recorded)


def _checked_bootstrap(
    design: Design, stencil: Stencil, bootstrap: str | None, reach: float | None
) -> str:
    """Choose the bootstrap, and check that it suits the terms."""
    if bootstrap is None:
        bootstrap = "rotation" if reach is None else "wild"
    if one_of("bootstrap", bootstrap, _BOOTSTRAPS) == "wild":
        return bootstrap
    if bootstrap == "rotation" and reach is not None:
        raise SpregError(
            "reach= goes with bootstrap='wild'. Add bootstrap='wild', or leave out reach=."
        )
    apart = [axis for axis, dim in enumerate(design.layout.space) if dim not in design.over]
    is_field = None not in schemes.mirrors_of(design) and not stencil.shifts[:, apart].any()
    if bootstrap == "parametric" and not is_field:
        raise SpregError(
            "The parametric bootstrap needs terms that are opposite pairs of neighbours at the "
            "same time, pooled over the lattice. Leave out bootstrap=."
        )
    if is_field and design.spec.edges != "drop":
        raise SpregError(
            "edges='nearest' puts the response itself among its terms, which no auto-normal "
            "scheme does. Leave out edges=."
        )
    return bootstrap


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
