"""The model's own arguments, checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Design
from xspatialreg.errors import MAX_CURVE_POINTS, SpregError, listing
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import Kernel, kernel_named
from xspatialreg.terms import parse

_KERNELS = {"stable": "epanechnikov", "paper": "gaussian"}  # each method's own


@dataclass(frozen=True)
class Options:
    """How to fit. None leaves a choice to the data; a spatial bandwidth of 0 is no smoothing."""

    method: str
    smooth: float | None
    index_smooth: float | None
    index_values: Floats | None
    kernel: Kernel
    bandwidth: float | None
    index_bandwidth: float | None
    ridge: float | None
    seed: int
    alpha: Any
    level: float | None
    paper_units: bool

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        """Check what can be checked without the data."""
        given = {name: errors.unwrapped(value) for name, value in given.items()}
        method = errors.one_of("method", given["method"], list(_KERNELS))
        if method == "stable" and given["index_bandwidth"] is not None:
            raise SpregError(
                "index_bandwidth is the h of the paper's criterion, which method='stable' does "
                "not use. Leave it out, or pass method='paper'."
            )
        paper_units = errors.switch("paper_units", given["paper_units"])
        if method == "stable" and paper_units:
            raise SpregError(
                "paper_units=True needs method='paper'. Add method='paper', or leave out "
                "paper_units=."
            )
        kernel = _KERNELS[method] if given["kernel"] is None else given["kernel"]
        widths = {
            name: None if given[name] is None else errors.positive(name, given[name])
            for name in ("bandwidth", "index_bandwidth")
        }
        smooth, index_smooth, ridge = given["smooth"], given["index_smooth"], given["ridge"]
        return cls(
            method=method,
            smooth=_spatial("smooth", smooth),
            index_smooth=_spatial("index_smooth", smooth if index_smooth is None else index_smooth),
            index_values=None if given["index_values"] is None else _grid(given["index_values"]),
            kernel=kernel_named(kernel),
            ridge=ridge
            if ridge is None or _is_infinite(ridge)
            else errors.positive("ridge", ridge),
            seed=0
            if given["seed"] is None
            else errors.whole_number("seed", given["seed"], 0, 2**64 - 1),
            alpha=given["alpha"],
            level=None if given["level"] is None else errors.confidence_level(given["level"]),
            paper_units=paper_units,
            **widths,
        )

    @property
    def raw_index(self) -> bool:
        """Whether the curves are wanted on the index itself, not on its standardised form."""
        return self.index_values is not None

    @property
    def settings(self) -> dict[str, Any]:
        """The options as plain values. The grid and the index are in the fit itself."""
        plain = {option.name: getattr(self, option.name) for option in fields(self)}
        del plain["index_values"], plain["alpha"]
        return plain | {
            "kernel": self.kernel.name,
            "ridge": "inf" if self.ridge == math.inf else self.ridge,  # JSON has no infinity
            "raw_index": self.raw_index,
            "fixed_alpha": self.alpha is not None,
            "dependence": None if self.level is None else "cosines",
        }

    def given_alpha(self, design: Design) -> xr.Variable | None:
        """Give the user's index, if any, scaled to unit length and in canonical order."""
        if self.alpha is None:
            return None
        labels = design.spec.labels
        if isinstance(self.alpha, xr.DataArray) and "term" in self.alpha.dims:
            alpha = _by_site(self.alpha, design)
        else:
            alpha = xr.Variable("term", _one_index(self.alpha, labels))
        return (alpha / (alpha**2).sum("term", skipna=False) ** 0.5).transpose(..., "term")


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and value == math.inf


def _spatial(name: str, value: Any) -> float | None:
    if isinstance(value, bool | np.bool_):
        return None if value else 0.0
    try:
        return errors.positive(name, value)
    except SpregError:
        raise SpregError(
            f"{name} must be True, False or a positive spatial bandwidth, not {value!r}."
        ) from None


def _grid(values: Any) -> Floats:
    grid = errors.as_numbers(values)
    is_list = grid.ndim == 1 and not np.isscalar(values)  # 21 would be one value, not 21
    if not is_list or not 0 < grid.size <= MAX_CURVE_POINTS or not np.isfinite(grid).all():
        raise SpregError(
            f"index_values must be a list of 1 to {MAX_CURVE_POINTS:,} finite numbers, such as "
            "numpy.linspace(-2, 2, 21). Leave it out for a standardised grid."
        )
    return np.unique(grid)


def _one_index(given: Any, labels: list[str]) -> Floats:
    if isinstance(given, pd.Series) and all(isinstance(key, str) for key in given.index):
        given = given.to_dict()
    if isinstance(given, Mapping):
        by_term = {errors.one_of("term", str(parse(str(k))), labels): v for k, v in given.items()}
        given = [by_term.get(label, 0) for label in labels]
    alpha = errors.as_numbers(given)
    if alpha.shape != (len(labels),) or not np.isfinite(alpha).all() or not alpha.any():
        raise SpregError(
            f"alpha must give a number for each of the {len(labels)} terms, not all zero: "
            f"a list in the order {listing(labels)}, or a dictionary by term."
        )
    return alpha


def _by_site(alpha: xr.DataArray, design: Design) -> xr.Variable:
    data = design.layout.data
    shared = {str(d): data.indexes[d] for d in alpha.indexes if d in design.groups and d in data}
    try:
        alpha = alpha.sel(shared | ({"term": design.spec.labels} if "term" in alpha.coords else {}))
    except KeyError:
        alpha = alpha.isel(term=[])
    sizes = {dim: data.sizes[dim] for dim in design.groups} | {"term": len(design.spec.terms)}
    if any(sizes.get(str(dim)) != size for dim, size in alpha.sizes.items()):
        raise SpregError(
            f"alpha must cover the terms {listing(design.spec.labels)} and, if it varies, the "
            f"data's own sites along {listing(design.groups)}."
        )
    return design.layout.arrange(alpha.variable.astype(np.float64))
