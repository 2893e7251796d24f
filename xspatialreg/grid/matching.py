"""Match the sites of a fit with those of the data that it is applied to."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints

_FIX = "Pass data on the fit's own sites, or cut the fit to the data with fit.sel(...)."


def match_cells(fit: Layout, data: Layout, partial: bool = False) -> dict[str, Ints]:
    """For each dimension of the fit, find its canonical cell for each of the data's, or -1.

    The data may cover more than the fit, but unless `partial`, every site of the fit must be in it.
    """
    found = {}
    for dim in fit.dims:
        where = _locate(fit, data, dim)
        if dim in fit.space and (where < 0).any() and not partial:
            raise SpregError(
                f"The data does not match the fit: {np.sum(where < 0)} of the fit's "
                f"{where.size} values of {dim!r} are not in it, such as "
                f"{fit.labels(dim)[where < 0][0]}. {_FIX}"
            )
        if (where < 0).all():
            raise SpregError(f"The data and the fit share no value of {dim!r}. {_FIX}")
        found[dim] = np.full(data.sizes[dim], -1)
        found[dim][where[where >= 0]] = np.flatnonzero(where >= 0)
    _check_positions(fit, data, found)
    return found


def _locate(fit: Layout, data: Layout, dim: str) -> Ints:
    """Find each of the fit's cells among the data's."""
    wanted, offered = fit.labels(dim), data.labels(dim)
    if wanted.shape == offered.shape and (wanted == offered).all():
        return np.arange(wanted.size)
    if not (fit.is_labelled(dim) and data.is_labelled(dim)):
        if dim in fit.space and data.scattered:
            return _by_position(fit, data)
        if wanted.size != offered.size:
            raise SpregError(
                f"The data does not match the fit: {dim!r} has {offered.size} cells, "
                f"not {wanted.size}. {_FIX}"
            )
        return np.arange(wanted.size)
    if wanted.dtype.kind in "iuf" and offered.dtype.kind in "iuf" and not data.scattered:
        return _by_value(wanted, offered, data.is_longitude(dim))
    return pd.Index(offered).get_indexer(pd.Index(wanted))


def _by_position(fit: Layout, data: Layout) -> Ints:
    if fit.sites is None or data.sites is None:
        return np.full(fit.sizes[fit.space[0]], -1)
    if np.array_equal(fit.sites.positions, data.sites.positions):
        return np.arange(len(fit.sites.positions))
    distances, nearest = data.sites.tree.query(np.nan_to_num(fit.sites.positions))
    return np.where(distances < 1e-3 * data.sites.spacing, data.sites.located[nearest], -1)


def _by_value(wanted: NDArray[Any], offered: NDArray[Any], circular: bool) -> Ints:
    """Match coordinates up to float32 rounding, and longitudes in either convention."""

    def embed(values: NDArray[Any]) -> NDArray[Any]:
        if not circular:
            return values.astype(np.float64)[:, None]
        angles = np.radians(values.astype(np.float64))
        return np.degrees(np.stack([np.cos(angles), np.sin(angles)], axis=1))

    distances, nearest = KDTree(embed(offered)).query(embed(wanted))
    cell = np.abs(np.diff(offered)).min() if offered.size > 1 else 1e-3 * abs(offered[0])
    return np.where(distances <= 0.01 * cell, nearest, -1)


def _check_positions(fit: Layout, data: Layout, found: dict[str, Ints]) -> None:
    """Catch equal labels on different places, which two-dimensional coordinates can hide."""
    ours, theirs = fit.sites, data.sites
    comparable = fit.roles.north is not None and fit.roles.geographic == data.roles.geographic
    if ours is None or theirs is None or not comparable or fit.space != data.space:
        return
    shared = [np.flatnonzero(found[dim] >= 0) for dim in fit.space]
    cells = [found[dim][each] for dim, each in zip(fit.space, shared, strict=True)]
    here = ours.positions.reshape(*ours.shape, -1)[np.ix_(*cells)]
    there = theirs.positions.reshape(*theirs.shape, -1)[np.ix_(*shared)]
    if (np.linalg.norm(here - there, axis=-1) > 0.1 * theirs.spacing).any():
        raise SpregError(f"The data does not match the fit: its sites lie elsewhere. {_FIX}")
