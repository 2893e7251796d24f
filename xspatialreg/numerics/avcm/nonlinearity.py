"""Test each site's linear fit against bends in any direction.

A linear model has no index, so the test uses none: one that was searched for would find a bend
in noise. It asks whether the linear residuals are correlated with bounded curves of fixed
projections of the terms, by more than the slow waves in the same scores allow.
"""

import numpy as np
from scipy import special

from xspatialreg.numerics.avcm.index import feasible, spread_directions
from xspatialreg.numerics.avcm.standardise import Frame
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.robust import Robust
from xspatialreg.numerics.subsampling import GOLDEN

_DIRECTIONS = 48
_BLOCKS = 10
_SHARPNESS = 0.3 + np.arange(_DIRECTIONS) * GOLDEN % 1  # of the curves, per standard deviation
_ALONG_THE_FIT = np.array([0.4, 1.2])
_EXACT = 1e-20  # of the response's variance: residuals below this are rounding


def p_values(robust: Robust, patches: Ints, columns: Floats, frame: Frame) -> Floats:
    """Test whitened `columns`, whose rows lie in `patches` of time.

    Give ``(2, site)``: the p-values, and the numbers of independent pieces behind them.
    """
    directions = feasible(frame, spread_directions(frame.mean.shape[1], _DIRECTIONS, 0))
    results = np.empty((2, len(columns)))
    for s, fitted in enumerate(frame.direction(frame.linear)):
        used = np.flatnonzero(columns[s, 0])
        results[:, s] = _p_value(robust, patches[used], columns[s][:, used], directions[s], fitted)
    return results


def _p_value(
    robust: Robust, patches: Ints, columns: Floats, directions: Floats, fitted: Floats
) -> tuple[float, float]:
    """Combine humps, steps, and both along the linear fit, by the rule of Simes (1986)."""
    regressors, residuals = columns[:-1], columns[-1]
    if np.mean(residuals**2) < _EXACT:
        return 1.0, np.nan
    humps, steps = _bends((_SHARPNESS[:, None] * directions) @ regressors[1:])
    along = np.vstack(_bends(np.outer(_ALONG_THE_FIT, fitted @ regressors[1:])))
    curves = _unexplained(np.vstack([humps, steps, along]), regressors)
    totals = robust.totals(patches, curves * _held_out_residuals(regressors, residuals))
    spread = robust.joint(totals, robust.counts(patches))
    sums, dof = curves @ residuals, float(spread.dof)
    families = slice(len(humps)), slice(len(humps), -len(along)), slice(-len(along), None)
    by_family = np.sort([_tail(sums[at], spread.variance[at, at], dof) for at in families])
    combined = np.fmin.reduce(by_family * by_family.size / np.arange(1, by_family.size + 1))
    return float(combined), float(spread.effective_n)


def _bends(projections: Floats) -> tuple[Floats, Floats]:
    humps = 1 / (1 + projections**2)
    return humps, projections * humps


def _unexplained(curves: Floats, regressors: Floats) -> Floats:
    """Take the orthonormal `regressors` out of the curves, and scale what is left of each."""
    curves -= curves @ regressors.T / regressors.shape[1] @ regressors
    size = np.sqrt(np.einsum("kt,kt->k", curves, curves) / curves.shape[1])
    curves *= np.divide(1, size, out=np.zeros_like(size), where=size > 1e-6)[:, None]
    return curves


def _held_out_residuals(regressors: Floats, residuals: Floats) -> Floats:
    """Move residuals halfway to those of fits without their block of time, to undo overfitting.

    A fit's own are too small, in their slow waves most of all, and those are as much too large.
    """
    gram = regressors @ regressors.T + 1e-6 * np.eye(len(regressors))
    corrected = residuals.copy()
    for block in np.array_split(np.arange(residuals.size), _BLOCKS):
        x = regressors[:, block]
        corrected[block] += np.linalg.solve(gram - x @ x.T, x @ residuals[block]) @ x / 2
    return corrected


def _tail(sums: Floats, covariance: Floats, dof: float) -> float:
    """Give the p-value of the sums' squared length, from F with their effective dimension."""
    trace, squares = np.trace(covariance), np.sum(covariance**2)
    if not (trace > 0 and dof > 1.5):
        return np.nan
    # Both moments without the bias of a covariance from few waves (Bai and Saranadasa 1996).
    filled = ((dof + 1) * trace**2 - 2 * squares) / max(dof * squares - trace**2, 1e-300)
    filled = float(np.clip(filled, 1, sums.size))
    return float(special.fdtrc(filled, filled * dof, sums @ sums / trace))
