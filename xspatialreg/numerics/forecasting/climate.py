"""The climatological distribution at each site, month by month."""

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.distributions import censored_table, on_bounds
from xspatialreg.numerics.spread import NORMAL_SCORES, tabulate_rows
from xspatialreg.numerics.support import Support

CLIMATE_SCORES = NORMAL_SCORES[::2]  # a coarser table keeps the fit small

_ENOUGH = 80  # values in one month; with fewer, the months on either side are added


def climate_tables(
    working: Floats, cycle: Floats, season: Ints, seasons: int, support: Support
) -> Floats:
    """Tabulate ``(site, step)`` values about their cycle, as ``(site, season, score)``."""
    anomalies = working - cycle
    size = np.nansum(np.abs(anomalies), axis=1) / np.isfinite(anomalies).sum(axis=1)
    size = np.maximum(size, 1e-300)[:, None]
    tables = np.empty((len(working), seasons, NORMAL_SCORES.size))
    for k in range(seasons):
        away = np.abs((season - k + seasons // 2) % seasons - seasons // 2)
        steps = away <= (np.count_nonzero(away == 0) < _ENOUGH)
        scaled = anomalies[:, steps] / size
        if support.mass_at_bound and steps.any():
            usual = cycle[:, away == away.min()].mean(axis=1, keepdims=True)
            ends = [(end - usual) / size for end in support.ends]
            tables[:, k] = censored_table(scaled, on_bounds(working[:, steps], support), ends, 1.0)
        else:
            tables[:, k] = tabulate_rows(scaled, 1.0)
    return tables[..., ::2] * size[..., None]


def refined(tables: Floats) -> Floats:
    """Interpolate tables from `CLIMATE_SCORES` to `NORMAL_SCORES`."""
    weights = [np.interp(NORMAL_SCORES, CLIMATE_SCORES, row) for row in np.eye(CLIMATE_SCORES.size)]
    return np.asarray(tables @ np.array(weights))
