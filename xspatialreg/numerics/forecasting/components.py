"""The leading principal components of a field with gaps."""

import numpy as np

from xspatialreg.numerics.compiled import Floats

_MOST_STEPS = 4096
_WHITENING = 0.25  # a component's size is its share of the first one's variance to this power
_RIDGE = 0.05  # against a component's weight of one on all cells


def leading_patterns(values: Floats, count: int) -> tuple[Floats, Floats]:
    """Give ``(cell, component)`` patterns of ``(cell, step)``, and a factor for each component."""
    sample = np.nan_to_num(values[:, :: -(-values.shape[1] // _MOST_STEPS)])
    power, axes = np.linalg.eigh(sample @ sample.T)
    axes, singular = axes[:, ::-1], np.sqrt(np.maximum(power[::-1], 0))
    kept = min(count, int((singular > 1e-4 * singular[0]).sum()))
    patterns, factors = np.zeros((len(values), count)), np.zeros(count)
    axes, deviation = axes[:, :kept], singular[:kept] / np.sqrt(sample.shape[1])
    patterns[:, :kept] = axes * np.sign(np.cos(np.arange(len(axes))) @ axes + axes.sum(axis=0))
    factors[:kept] = (deviation / deviation[:1]) ** (2 * _WHITENING) / deviation
    return patterns, factors


def amplitudes(values: Floats, patterns: Floats) -> Floats:
    """Fit ``(component, step)`` amplitudes to the cells that have values; NaN where none has."""
    used = patterns.any(axis=1)
    values, patterns, count = values[used], patterns[used], patterns.shape[1]
    present = np.isfinite(values)
    fitted = np.where(present, values, 0).T @ patterns
    gappy = ~present.all(axis=0)
    if gappy.any():
        squares = (patterns[:, :, None] * patterns[:, None]).reshape(len(patterns), -1)
        grams = (present[:, gappy].T @ squares).reshape(-1, count, count) + _RIDGE * np.eye(count)
        fitted[gappy] = (1 + _RIDGE) * np.linalg.solve(grams, fitted[gappy, :, None])[..., 0]
    return np.where(present.any(axis=0), fitted.T, np.nan)
