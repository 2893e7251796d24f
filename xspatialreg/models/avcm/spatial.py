"""Average finished estimates over space, as (2.9) to (2.11) do."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.avcm.curves import mirrored
from xspatialreg.numerics.averaging import Surroundings
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import KERNELS, Kernel
from xspatialreg.numerics.search import fitted_minimum
from xspatialreg.smoothing import Smoother, cross_validate, sites_of
from xspatialreg.smoothing.choice import Chosen

# Cut where the weight is 0.2% of the peak: a fit averages often, and needs no more.
SPATIAL_KERNEL = KERNELS["gaussian"]._replace(reach=3.5)

_SHAPE = ("alpha", "index_scale", "curves")


def usable_bandwidth(layout: Layout, bandwidth: float | None) -> float | None:
    """Give 0 if there are too few sites to smooth over; refuse a bandwidth without positions."""
    if bandwidth:
        sites_of(layout)
    several = layout.sites is not None and layout.sites.located.size > 1
    return 0.0 if bandwidth is None and not several else bandwidth


def spatial_dimension(layout: Layout) -> int:
    """Count the directions in which the sites spread."""
    return 2 if layout.scattered else len(layout.space)


def fitted_cv_bandwidth(layout: Layout, kernel: Kernel, alpha: xr.Variable) -> Chosen:
    """Apply the paper's rule to CV2, the error of each site's index from the others'."""
    rule = partial(fitted_minimum, dimension=spatial_dimension(layout))
    return cross_validate(layout, kernel, alpha, layout.extra, rule, axial=True)


def average_estimates(
    smoother: Smoother,
    extra: tuple[str, ...],
    estimates: xr.Dataset,
    index_bandwidth: xr.Variable,
    bandwidth: xr.Variable,
) -> dict[str, xr.Variable]:
    """Average the indices and the centred curves, and whatever else `estimates` holds as it is."""
    inputs = {str(name): array.variable for name, array in estimates.data_vars.items()}
    sited = {*extra, *smoother.space}
    outputs = {
        name: Output({str(dim): size for dim, size in variable.sizes.items() if dim not in sited})
        for name, variable in inputs.items()
    }
    inputs |= {"index_bandwidth": index_bandwidth, "curve_bandwidth": bandwidth}
    return smoother.map(_average_estimates, inputs, outputs, extra)


def _average_estimates(
    around: Surroundings, index_bandwidth: Any, curve_bandwidth: Any, **estimates: Floats
) -> dict[str, Floats]:
    alpha, scale, curves = (estimates.pop(name) for name in _SHAPE)
    for_index, for_curves = float(index_bandwidth), float(curve_bandwidth)
    mean = around.smooth(alpha, for_index, alpha, -alpha)
    length = np.linalg.norm(mean, axis=1)
    return {name: around.smooth(values, for_curves) for name, values in estimates.items()} | {
        "alpha": mean / length[:, None],
        "index_scale": around.smooth(scale, for_index) / length,
        "curves": around.smooth(curves, for_curves, alpha, mirrored(curves)),
    }


def smoothed_curves(
    layout: Layout, estimates: xr.Dataset, bandwidth: xr.Variable, widest: float
) -> xr.Variable:
    """Average ``curves``, mirrored wherever a site's ``bearing`` opposes the target's."""
    curves = estimates["curves"].variable
    inputs = {"curves": curves, "bearing": estimates["bearing"].variable, "bandwidth": bandwidth}
    output = Output({str(dim): n for dim, n in curves.sizes.items() if dim not in layout.dims})
    smoother = Smoother(layout, SPATIAL_KERNEL, widest)
    return smoother.map(_smooth_curves, inputs, {"curves": output}, layout.extra)["curves"]


def _smooth_curves(
    around: Surroundings, curves: Floats, bearing: Floats, bandwidth: Any
) -> dict[str, Floats]:
    return {"curves": around.smooth(curves, float(bandwidth), bearing, mirrored(curves))}
