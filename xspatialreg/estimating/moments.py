"""Describe each sample before fitting: its size, ranges, moments, status and least squares fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.blocks.tiling import largest_tile
from xspatialreg.design import Design, Rows
from xspatialreg.errors import SpregError, listing
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.moments import cross_products, least_squares, tally
from xspatialreg.numerics.status import Status, classify, is_constant

_COLUMN, _OTHER = hidden("column"), hidden("other column")  # the terms, then the response


def sample_moments(design: Design, least: int) -> xr.Dataset:
    """Describe the complete rows of each group, lazily and in bounded memory.

    The result holds ``n_obs``, ``status``, ``response_mean`` and ``response_sd``; over ``term``,
    ``term_low``, ``term_high``, ``term_mean`` and ``term_sd``; the least squares fit, as
    ``linear_intercept`` and ``linear_coefficient``; and ``covariance``, of the terms and then the
    response. Variances have the divisor n - 1. A sample needs `least` rows, and is degenerate
    if its response or a term is constant, or if its terms are collinear.
    """
    terms = len(design.spec.terms)
    columns = {_COLUMN: terms + 1}
    square = Output(columns | {_OTHER: terms + 1})
    outputs = {"status": Output(dtype=np.int8), "covariance": square}
    outputs |= dict.fromkeys(["response_mean", "response_sd", "linear_intercept"], Output())
    per_term = ["term_low", "term_high", "term_mean", "term_sd", "linear_coefficient"]
    outputs |= dict.fromkeys(per_term, Output({"term": terms}))
    if not (design.lazy or design.groups) and design.sample_size * (terms + 1) <= largest_tile():
        outputs["n_obs"] = Output(dtype=np.int64)
        return design.map_groups(partial(_whole_moments, least), outputs, eager=True)
    tallies = design.reduce_groups(
        _tally,
        {
            "n_obs": Output(dtype=np.int64),
            "present": Output(columns, np.int64),
            "low": Output(columns, combine="min"),
            "high": Output(columns, combine="max"),
            "total": Output(columns),
        },
        eager=True,
    )
    # Products about the mean take a second pass, but lose nothing to a large offset.
    centre = {name: tallies[name] for name in ("total", "n_obs")}
    products = design.reduce_groups(_cross_products, {"products": square}, centre, eager=True)
    sums = {**tallies, **products}
    moments = per_group(partial(_moments, least), sums, outputs, design.groups, eager=True)
    return moments.assign(n_obs=tallies["n_obs"])


def _whole_moments(least: int, rows: Rows) -> dict[str, Any]:
    sums = _tally(rows)
    sums |= _cross_products(rows, sums["total"], sums["n_obs"])
    return _moments(least, **sums) | {"n_obs": sums["n_obs"]}


def _tally(rows: Rows) -> dict[str, Any]:
    names = ("n_obs", "present", "low", "high", "total")
    return dict(zip(names, tally(rows.y, rows.x), strict=True))


def _cross_products(rows: Rows, total: Floats, n_obs: Ints) -> dict[str, Floats]:
    return {"products": cross_products(rows.y, rows.x, total / n_obs[:, None])}


def _moments(
    least: int,
    n_obs: Ints,
    present: Ints,
    low: Floats,
    high: Floats,
    total: Floats,
    products: Floats,
) -> dict[str, Any]:
    mean, covariance = total / n_obs[:, None], products / (n_obs[:, None, None] - 1)
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    slope = least_squares(covariance)
    degenerate: Any = is_constant(low, high).any(axis=1) | np.isnan(slope).any(axis=1)
    status = classify(present[:, -1], present[:, :-1].min(axis=1), n_obs, degenerate, least)
    slope[status != Status.FITTED] = np.nan
    return {
        "status": status,
        "covariance": covariance,
        "response_mean": mean[:, -1],
        "response_sd": sd[:, -1],
        "term_low": np.where(np.isfinite(low), low, np.nan)[:, :-1],
        "term_high": np.where(np.isfinite(high), high, np.nan)[:, :-1],
        "term_mean": mean[:, :-1],
        "term_sd": sd[:, :-1],
        "linear_coefficient": slope,
        "linear_intercept": mean[:, -1] - (slope * mean[:, :-1]).sum(axis=1),
    }


def least_to_smooth(design: Design) -> int:
    """Give the size of the smallest sample worth smoothing: five rows for each parameter."""
    return 5 * (len(design.spec.terms) + 1)


def checked_moments(design: Design, least: int) -> xr.Dataset:
    """Give `sample_moments`, but raise if a single sample in memory cannot be fitted.

    With several samples, or lazy data, the status says the same without stopping anything.
    """
    moments = sample_moments(design, least)
    if design.lazy or design.groups:
        return moments
    moments = moments.compute(scheduler="synchronous")
    if moments["status"] != Status.FITTED:
        raise SpregError(_why_unfitted(design, moments, least))
    return moments


def _why_unfitted(design: Design, moments: xr.Dataset, least: int) -> str:
    """Explain why a sample cannot be fitted."""
    response, labels = design.spec.response, np.array(design.spec.labels)
    if moments["status"] == Status.MASKED:
        return f"{response!r} has no values: all are missing. Select a part that has data."
    if moments["status"] != Status.DEGENERATE:
        return (
            f"Too few sites: {int(moments['n_obs'])} have {response!r} and all of its terms, but "
            f"at least {least} are needed. Use more data or fewer terms."
        )
    constant = labels[is_constant(moments["term_low"].values, moments["term_high"].values)]
    if moments["response_sd"] <= 1e-12 * abs(moments["response_mean"]):
        return f"{response!r} is constant, so there is nothing to fit. Use data that varies."
    if constant.size:
        return f"These terms are constant: {listing(constant)}. Leave them out."
    if not np.isnan(least_squares(moments["covariance"].values)).any():
        return f"{response!r} varies by no more than rounding error. Use data that varies."
    sd = moments["term_sd"].values
    weakest = np.linalg.eigh(moments["covariance"].values[:-1, :-1] / np.outer(sd, sd))[1][:, 0]
    return (
        f"These terms are collinear: {listing(labels[np.abs(weakest) > 1e-4])}. "
        "One is a linear function of the others, so leave it out."
    )
