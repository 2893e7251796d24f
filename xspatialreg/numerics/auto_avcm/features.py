"""What the varying coefficients and the widths of intervals depend on."""

import numpy as np

from xspatialreg.numerics.auto_avcm.stencil import RING, Array, Terms
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.spread import SEASON_FEATURES, activity

CONTEXT = (*SEASON_FEATURES[:4], "place 1", "place 2", "place 3")
SPREAD_FEATURES = (
    *SEASON_FEATURES, "near changes", "far changes", "gradient", "far anomalies", "anomaly",
    "size of anomaly",
)  # fmt: skip


def context(seasons: Array, place: Array) -> Array:
    """Give ``(CONTEXT, origin)`` from the `season_features` and a site's place."""
    return np.vstack([seasons[:4], np.repeat(place[:, None], seasons.shape[1], axis=1)])


def near_changes(terms: Terms) -> Ints:
    """Find the last change at the site and on the first ring."""
    return terms.of_response([1], [0, 1])


def state_terms(terms: Terms) -> Ints:
    """Find the terms that describe the flow at a site: near levels, and nearer changes."""
    ring, other = RING[terms.point], terms.variable > 0
    others = np.flatnonzero(other & (ring + terms.lag <= 1))
    return np.concatenate([terms.of_response([0], [0, 1, 2]), near_changes(terms), others])


def state_count(terms: Terms) -> int:
    """Count the features of the varying coefficients."""
    return state_terms(terms).size + near_changes(terms).size + len(CONTEXT)


def state_map(terms: Terms, forecasts: Floats) -> Floats:
    """Give ``(feature, term)``: the `state_terms`, then `forecasts` of the `near_changes`."""
    return np.vstack([np.eye(terms.size)[state_terms(terms)], forecasts])


def spread_features(x: Array, terms: Terms, seasons: Array) -> Array:
    """Give ``(SPREAD_FEATURES, origin)`` from a site's standardised terms."""
    anomaly = np.clip(x[0], -4, 4)
    state = [
        activity(x[terms.of_response([1, 2], [0, 1])]),
        activity(x[terms.of_response([1], [2, 3])]),
        activity(x[terms.of_response([0], [1])] - x[0]),
        activity(x[terms.of_response([0], [2, 3, 4])]),
        anomaly,
        np.abs(anomaly),
    ]
    return np.vstack([seasons.astype(x.dtype), state])
