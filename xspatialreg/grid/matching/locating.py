"""Find the cells of one layout among those of another, along one dimension."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from xspatialreg.grid.cell_labels import is_count, keys_along
from xspatialreg.grid.cf_roles import NUMBER, is_identifier, values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.agreement import Mismatch, Placed, check_other_labels
from xspatialreg.numerics.compiled import Ints

Labels = NDArray[Any]

_SAME_VALUE = 0.01  # of a cell
_FLOAT32 = 2e-7


def locate(ours: Layout, theirs: Layout, dim: str, partial: bool = False) -> Ints | None:
    """Give their canonical cell for each of ours, or -1; None if only stored order can tell.

    Stamps, coordinates and names come first, then positions, and running numbers last. With
    `partial`, sites that cannot be told apart are left out instead of refused.
    """
    if dim == ours.time == theirs.time:
        return _by_stamps(ours, theirs, dim)
    scattered = dim in ours.space and (ours.scattered or theirs.scattered)
    if not scattered and _is_placed(ours, dim) and _is_placed(theirs, dim):
        return _by_coordinate(ours, theirs, dim)
    wanted, offered = keys_along(ours, dim), keys_along(theirs, dim)
    shared = [name for name in wanted if name in offered]
    telling = [name for name in shared if not (is_count(wanted[name]) or is_count(offered[name]))]
    circular = ours.is_longitude(dim) or theirs.is_longitude(dim)
    matches = {n: _by_label(wanted[n], offered[n], not scattered, circular) for n in shared}
    if telling:
        _check_one_order(ours, {name: matches[name] for name in telling}, dim)
        return matches[telling[0]]
    by_name = _by_other_name(wanted, offered) if scattered else None
    if by_name is not None and (by_name >= 0).all():
        return by_name
    counted = matches[shared[0]] if shared else None
    if scattered and (placed := Placed.both(ours, theirs)):
        return _by_position(placed, _guesses(ours, theirs, dim, counted, partial), partial)
    if by_name is not None:
        return by_name
    if counted is not None:
        check_other_labels(ours, theirs, dim, counted)
    return counted


def in_stored_order(ours: Layout, theirs: Layout, dim: str) -> Ints:
    """Match the cells in stored order, unless their other labels contradict that."""
    wanted, offered = ours.data.sizes[dim], theirs.data.sizes[dim]
    if wanted != offered:
        raise Mismatch(f"{dim!r} has {offered} cells, not {wanted}")
    where = theirs.axes[dim].inverse[ours.axes[dim].order]
    check_other_labels(ours, theirs, dim, where)
    return where


def is_known(layout: Layout, dim: str) -> bool:
    """Tell whether the cells of `dim` are identified by anything but their stored order."""
    if dim == layout.time:
        return layout.timeline is not None and layout.timeline.source is not None
    has_keys = any(not is_count(labels) for labels in keys_along(layout, dim).values())
    return has_keys or any(dim in coordinate.dims for coordinate in layout.place or ())


def label_of(layout: Layout, dim: str, cell: int) -> str:
    """Name a canonical cell for a message."""
    stored = layout.axes[dim].order[cell]
    keys = [] if dim == layout.time else list(keys_along(layout, dim).values())
    if keys and not is_count(keys[0]):
        return str(keys[0][cell])
    along = [
        coordinate.values[stored] for coordinate in layout.place or () if coordinate.dims == (dim,)
    ]
    if along:
        return "the one at " + ", ".join(f"{value:g}" for value in along)
    return str(layout.labels(dim)[cell])


def _is_placed(layout: Layout, dim: str) -> bool:
    return any(coordinate.dims == (dim,) for coordinate in layout.place or ())


def _by_stamps(ours: Layout, theirs: Layout, dim: str) -> Ints | None:
    if not (is_known(ours, dim) and is_known(theirs, dim)):
        return None
    wanted, offered = ours.labels(dim), theirs.labels(dim)
    if (wanted.dtype == object) != (offered.dtype == object):  # dates of NumPy and of cftime
        wanted, offered = (_as_iso(stamps) for stamps in (wanted, offered))
    return _by_label(wanted, offered, rounded=True)


def _as_iso(stamps: Labels) -> Labels:
    return np.array([str(stamp).replace(" ", "T")[:19] for stamp in stamps])


def _by_coordinate(ours: Layout, theirs: Layout, dim: str) -> Ints:
    wanted, offered = (np.asarray(x.coordinate(dim))[x.axes[dim].order] for x in (ours, theirs))
    return _by_value(wanted, offered, ours.is_longitude(dim) and theirs.is_longitude(dim))


def _by_label(wanted: Labels, offered: Labels, rounded: bool, circular: bool = False) -> Ints:
    numeric = [labels.dtype.kind in "iuf" for labels in (wanted, offered)]
    if all(numeric) and rounded:
        return _by_value(wanted, offered, circular)
    if any(numeric) and not all(numeric):  # one reader made 00260 a number, and one left it text
        wanted, offered = _as_text(wanted), _as_text(offered)
    index = pd.Index(offered)
    return index.get_indexer(pd.Index(wanted)) if index.is_unique else np.full(wanted.size, -1)


def _as_text(labels: Labels) -> Labels:
    return np.array([re.sub(r"^0+(?=\d+$)|\.0$", "", str(label)) for label in labels])


def _by_value(wanted: Labels, offered: Labels, circular: bool) -> Ints:
    """Match coordinates up to rounding, and longitudes in either convention."""
    wanted, offered = wanted.astype(np.float64), offered.astype(np.float64)

    def embed(values: Labels) -> Labels:
        if not circular:
            return values[:, None]
        return np.degrees(np.stack([np.cos(np.radians(values)), np.sin(np.radians(values))], 1))

    distances, nearest = KDTree(embed(offered)).query(embed(wanted))
    gaps = np.concatenate([np.diff(np.unique(labels)) for labels in (wanted, offered)])
    cell = gaps.min() if gaps.size else 1e-3 * abs(offered[0])
    rounding = min(_FLOAT32 * (360 if circular else np.abs(wanted).max()), 0.25 * cell)
    return np.where(distances <= max(_SAME_VALUE * cell, rounding), nearest, -1)


def _check_one_order(ours: Layout, matches: dict[str, Ints], dim: str) -> None:
    """Refuse two sets of names, each of them complete, that pair the cells differently."""
    (first, where), *others = matches.items()
    for name, other in others:
        names_sites = is_identifier(name, ours.data.variables[name])
        if names_sites and (other >= 0).all() and (other != where)[where >= 0].any():
            raise Mismatch(f"{first!r} and {name!r} disagree on which {dim!r} is which")


def _by_other_name(wanted: dict[str, Labels], offered: dict[str, Labels]) -> Ints | None:
    """Match site names that the two layouts store in differently named variables."""
    matches = [
        _by_label(ours, theirs, rounded=False)
        for ours in wanted.values()
        for theirs in offered.values()
        if not (is_count(ours) or is_count(theirs))
    ]
    return max(matches, key=lambda where: np.sum(where >= 0), default=None)


def _guesses(
    ours: Layout, theirs: Layout, dim: str, counted: Ints | None, partial: bool
) -> list[Ints]:
    """List the matches that running numbers and stored order suggest, to check by position."""
    numbers, size = ours.axes[dim].order, theirs.sizes[dim]
    if NUMBER in ours.data.variables:
        numbers = values_of(ours.data.variables[NUMBER])[numbers].astype(np.int64)
    guesses = [] if counted is None else [counted]
    if numbers.max() < size:
        guesses.append(theirs.axes[dim].inverse[numbers])
    if partial and numbers.size == size:
        guesses.append(np.arange(size))
    return [guess for guess in guesses if (guess >= 0).all()]


def _by_position(placed: Placed, guesses: list[Ints], partial: bool) -> Ints:
    ours, theirs = placed.ours, placed.theirs
    offsets = [placed.offsets([guess]) for guess in guesses]
    unknown = [np.isnan(sites.positions.sum(axis=1)) for sites in (ours, theirs)]
    for guess, offset in zip(guesses, offsets, strict=True):
        if ((offset <= placed.rounding) | (unknown[0] & unknown[1][guess])).all():
            return guess
    where = np.full(len(ours.positions), -1)
    if ours.located.size and theirs.located.size:
        where[ours.located] = _nearest(placed, partial)
    if unknown[0].sum() == unknown[1].sum() == 1 and unknown[0].size == unknown[1].size:
        where[unknown[0]] = np.flatnonzero(unknown[1])  # the only one left on either side
    near = [g for g, offset in zip(guesses, offsets, strict=True) if (offset <= placed.slack).all()]
    return near[0] if near and (where < 0).any() else where


def _nearest(placed: Placed, partial: bool) -> Ints:
    ours, theirs = placed.ours, placed.theirs
    distances, nearest = theirs.tree.query(ours.positions[ours.located], k=[1, 2])
    is_found, is_rivalled = (distances <= placed.rounding).T
    claims = np.bincount(nearest[is_found, 0], minlength=theirs.located.size)
    is_rivalled = is_found & (is_rivalled | (claims[nearest[:, 0]] > 1))
    if is_rivalled.any() and not partial:
        raise Mismatch(
            "the sites are in another order, and some that share a position have no names to "
            "tell them apart"
        )
    return np.where(is_found & ~is_rivalled, theirs.located[nearest[:, 0]], -1)
