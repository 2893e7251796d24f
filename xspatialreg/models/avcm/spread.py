"""The spread of the one-step errors at each site, which follows the season and the terms' size."""

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.fits import describe
from xspatialreg.fits.applying import Applied
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.phases import resolvable, season_waves
from xspatialreg.models.avcm.samples import on_all_sites
from xspatialreg.numerics import spread
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.subsampling import spread_out
from xspatialreg.predicting.distribution import Spread
from xspatialreg.predicting.predictors import Predictor

SCORE, _FEATURE = "normal_score", "spread_feature"
_FEATURES = (*spread.SEASON_FEATURES, "size of the terms")
_MOST_ROWS = 768

OUTPUTS = {
    "spread_level": Output(),
    "spread_slope": Output({_FEATURE: len(_FEATURES)}),
    "error_quantile": Output({SCORE: spread.NORMAL_SCORES.size}),
}


def training_seasons(layout: Layout) -> Floats:
    """Give the seasonal harmonics that the training record resolves."""
    assert layout.timeline is not None
    return season_waves(layout.timeline.stamps, resolvable(layout.timeline), layout.timeline.step)


def fit_spread(
    x: Floats, errors: Floats, seasons: Floats, term_mean: Floats, term_covariance: Floats
) -> dict[str, Floats]:
    """Fit `OUTPUTS` to the ``(site, row)`` residuals of ``(site, term, row)`` terms."""
    counts = np.isfinite(errors).sum(axis=1)
    known = counts > x.shape[1] + 1
    size = _size(x, term_mean, np.diagonal(term_covariance, axis1=1, axis2=2))[known]
    errors, counts = errors[known], counts[known]
    slope = _slopes(seasons, size, errors)
    scaled = errors / np.exp(slope[:, :-1] @ seasons + slope[:, -1:] * size)
    width = np.maximum(np.nansum(np.abs(scaled), axis=1) / counts, 1e-30)
    tables = spread.tabulate_rows(scaled / width[:, None])
    # Residuals are smaller than the errors on new data, by about this much (Akaike 1970).
    fitted = np.minimum(x.shape[1] + 1, counts / 2)
    optimism = np.sqrt((counts + fitted) / (counts - fitted))[:, None]
    estimates = np.log(width), slope, optimism * tables
    return {
        name: on_all_sites(values, known) for name, values in zip(OUTPUTS, estimates, strict=True)
    }


def _slopes(seasons: Floats, size: Floats, errors: Floats) -> Floats:
    """Fit each site's slopes by itself, on a bounded sample of its rows."""
    length = min(errors.shape[1], _MOST_ROWS)
    present = ~np.isnan(errors)
    counts, places = present.sum(axis=1), np.full((len(errors), length), -1)
    for count in np.unique(counts):  # most sites have the same
        picked = spread_out(count, length)
        places[counts == count, : picked.size] = picked
    rows = np.take_along_axis(np.argsort(~present, axis=1, kind="stable"), places, axis=1)
    sample = np.where(places < 0, np.nan, np.take_along_axis(errors, rows, axis=1))
    features = np.empty((len(size), len(_FEATURES), length))
    features[:, :-1] = seasons[:, rows].swapaxes(0, 1)
    features[:, -1] = np.take_along_axis(size, rows, axis=1)
    return spread.slopes(features[:, None], sample[:, None])


def described(results: xr.Dataset) -> xr.Dataset:
    """Label `OUTPUTS` among a fit's results."""
    long_names = {name: spread.LONG_NAMES[name] for name in OUTPUTS}
    results = results.assign(
        {n: describe(results[n].variable, text, "1") for n, text in long_names.items()}
    )
    labels = {_FEATURE: list(_FEATURES), SCORE: spread.NORMAL_SCORES}
    return results.assign_coords(
        {d: (d, v, {"long_name": spread.LONG_NAMES[d]}) for d, v in labels.items()}
    )


def spread_of(applied: Applied, stamped: Layout | None = None) -> Spread:
    """Give the spread at every row, or at the last ones, whose dates `stamped` then has."""
    if "error_quantile" not in applied.fit.dataset:  # format 1: normal errors of a constant size
        width = (2 / np.pi * applied.aligned("residual_variance")) ** 0.5
        return Spread(width, xr.Variable(SCORE, spread.normal_table()))
    layout, time = stamped or applied.design.layout, str(applied.design.layout.time)
    assert layout.timeline is not None
    needed = ("spread_level", "spread_slope", "term_mean", "term_covariance")
    state = Predictor(_log_width, needed)(applied, undo_difference=False)
    waves = xr.Variable(
        (_FEATURE, time),
        season_waves(layout.timeline.stamps, Harmonics(2, 1), layout.timeline.step),
    )
    slope = applied.aligned("spread_slope").isel({_FEATURE: slice(-1)})
    seasonal = xr.dot(xr.DataArray(slope), xr.DataArray(waves), dim=_FEATURE).variable
    width = np.exp(state.isel({time: slice(-layout.sizes[time], None)}) + seasonal)
    return Spread(width, applied.aligned("error_quantile"))


def _size(x: Floats, mean: Floats, variance: Floats) -> Floats:
    standard = x - mean[..., None]
    standard *= np.where(variance > 0, variance, np.inf)[..., None] ** -0.5
    return spread.activity(standard)


def _log_width(
    x: Floats,
    spread_level: Floats,
    spread_slope: Floats,
    term_mean: Floats,
    term_covariance: Floats,
) -> Floats:
    size = _size(x, term_mean, np.diagonal(term_covariance, axis1=1, axis2=2))
    return spread_level[:, None] + spread_slope[:, -1:] * size
