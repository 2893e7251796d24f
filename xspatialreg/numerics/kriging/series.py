"""Kriging along time, with a covariance that is a sum of decaying exponentials."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from xspatialreg.numerics.compiled import Floats, compiled, plain

_SCALES = 0.7 * 2.5 ** np.arange(9)  # e-folding times, in steps
_LAGS = np.unique(np.geomspace(1, 1000, 20).round().astype(np.int64))
_LEAST_NOISE = 1e-4


class Memory(NamedTuple):
    """The correlation in time that some series of unit variance share."""

    shares: Floats  # of the variance, for each of the `scales`; the rest is white noise
    scales: Floats

    @classmethod
    def fit(cls, series: Floats, times: Floats) -> "Memory":
        """Match the variogram of ``(site, time)`` values, with NaN for gaps."""
        present, known = ~np.isnan(series), np.nan_to_num(series)
        rows, targets = [], []
        for lag in _LAGS[max(len(times) // 3, 1) >= _LAGS]:
            apart = times[lag:] - times[:-lag]
            pairs = present[:, lag:] & present[:, :-lag] & (np.abs(apart - lag) < 0.3 * lag)
            if count := np.count_nonzero(pairs):
                halved = 0.5 * np.sum((known[:, lag:] - known[:, :-lag]) ** 2, where=pairs) / count
                halved /= np.sum(known**2) / np.count_nonzero(present) + 1e-300
                weight = np.sqrt(count / lag**1.5) / (halved + 1e-3)
                rows.append(weight * np.exp(-lag / _SCALES))
                targets.append(weight * (1 - halved))
        shares = nnls(np.array(rows), np.array(targets))[0] if rows else np.zeros(_SCALES.size)
        shares *= (1 - _LEAST_NOISE) / max(shares.sum(), 1)
        return cls(shares[shares > 1e-3], _SCALES[shares > 1e-3])

    def krige(self, series: Floats, times: Floats) -> tuple[Floats, Floats]:
        """Predict every step from all the others, and give the variance of the error."""
        mean, variance = np.zeros(series.shape), np.ones(series.shape)
        if self.shares.size:
            decay = np.exp(-np.diff(times, append=times[-1])[:, None] / self.scales)
            _smooth(plain(series), decay, plain(self.shares), mean, variance)
        return mean, variance


@compiled
def _smooth(series: Floats, decay: Floats, shares: Floats, mean: Floats, variance: Floats) -> None:
    """Run a Kalman filter forwards and de Jong's (1989) smoother backwards, for each series."""
    steps, size = decay.shape
    noise = 1 - shares.sum()
    cross, total = np.empty((steps, size)), np.empty(steps)  # of the state and of the next value
    state, spread = np.empty(size), np.empty((size, size))
    pulled = np.empty(size)
    for site in range(len(series)):
        values, forecast = series[site], mean[site]
        for i in range(size):
            state[i] = 0.0
            for j in range(size):
                spread[i, j] = shares[i] if i == j else 0.0
        for t in range(steps):
            forecast[t], total[t] = 0.0, noise
            for i in range(size):
                cross[t, i] = 0.0
                for j in range(size):
                    cross[t, i] += spread[i, j]
                forecast[t] += state[i]
                total[t] += cross[t, i]
            missing = np.isnan(values[t])
            precision = 0.0 if missing else 1 / total[t]
            surprise = 0.0 if missing else (values[t] - forecast[t]) * precision
            for i in range(size):
                state[i] = decay[t, i] * (state[i] + cross[t, i] * surprise)
                for j in range(size):
                    spread[i, j] -= cross[t, i] * cross[t, j] * precision
                    spread[i, j] *= decay[t, i] * decay[t, j]
                spread[i, i] += shares[i] * (1 - decay[t, i] ** 2)
        # Backwards, the same arrays hold the score of later values and its variance.
        state[:], spread[:] = 0.0, 0.0
        for t in range(steps - 1, -1, -1):
            later, gained = 0.0, 0.0
            for i in range(size):
                state[i] *= decay[t, i]
                pulled[i] = 0.0
                for j in range(size):
                    spread[i, j] *= decay[t, i] * decay[t, j]
                    pulled[i] += spread[i, j] * cross[t, j]
                later += cross[t, i] * state[i]
                gained += cross[t, i] * pulled[i]
            if np.isnan(values[t]):
                forecast[t], variance[site, t] = forecast[t] + later, total[t] - gained
                continue
            score = (values[t] - forecast[t] - later) / total[t]
            information = (1 + gained / total[t]) / total[t]
            forecast[t], variance[site, t] = values[t] - score / information, 1 / information
            for i in range(size):
                state[i] += score
                for j in range(size):
                    spread[i, j] += information - (pulled[i] + pulled[j]) / total[t]
