"""Average sites' curves at equal values of the raw index, as (2.10) and (2.11) do."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled


class Knots(NamedTuple):
    """Where each site's centred curves lie: ``alpha . (x - origin) = scale * grid``."""

    alpha: Floats  # (site, term)
    origin: Floats  # (site, term)
    scale: Floats  # (site,)
    term_mean: Floats  # (site, term)
    response_mean: Floats  # (site,)


@compiled
def average_curves(
    weights: Floats, grid: Floats, curves: Floats, sources: Knots, targets: Knots, out: Floats
) -> None:
    """Add to `out` the ``(target, source)`` `weights` times the `curves` at the targets' knots.

    Two sites' indices are counted from the target's origin, so that it does not matter where the
    data's units have their zero. A source that points the other way is mirrored.
    """
    terms, last = curves.shape[2] - 1, grid.size - 1
    apart = np.empty(terms)
    for t in range(weights.shape[0]):
        for s in range(weights.shape[1]):
            weight, shift, agreement = weights[t, s], 0.0, 0.0
            if not weight > 0:
                continue
            for j in range(terms):
                agreement += sources.alpha[s, j] * targets.alpha[t, j]
                shift += sources.alpha[s, j] * (targets.origin[t, j] - sources.origin[s, j])
                apart[j] = targets.term_mean[t, j] - sources.term_mean[s, j]
            stride = -targets.scale[t] if agreement < 0 else targets.scale[t]
            below = 0
            for step in range(grid.size):
                k = last - step if agreement < 0 else step  # so that the place only rises
                place = (shift + stride * grid[k]) / sources.scale[s]
                while below < last and grid[below + 1] <= place:
                    below += 1
                above, share = min(below + 1, last), 0.0
                if above > below:
                    share = max((place - grid[below]) / (grid[above] - grid[below]), 0.0)
                level = (1 - share) * curves[s, below, 0] + share * curves[s, above, 0]
                for j in range(1, terms + 1):
                    slope = (1 - share) * curves[s, below, j] + share * curves[s, above, j]
                    out[t, k, j] += weight * slope
                    level += slope * apart[j - 1]
                out[t, k, 0] += weight * (
                    level + sources.response_mean[s] - targets.response_mean[t]
                )
