"""Declare a result once, both for the task that makes it and for its CF description."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output


class Variable(NamedTuple):
    """A result's own dimensions and description."""

    sizes: Mapping[str, int]
    long_name: str
    units: str | None = "1"
    dtype: Any = np.float64


def outputs_of(variables: Mapping[str, Variable]) -> dict[str, Output]:
    """Convert `variables` to the outputs that a task declares."""
    return {name: Output(variable.sizes, variable.dtype) for name, variable in variables.items()}


def described(results: xr.Dataset, variables: Mapping[str, Variable], **others: Any) -> xr.Dataset:
    """Give the `variables` of `results` their descriptions, in place, and add `others`."""
    for name, variable in variables.items():
        units = {"units": variable.units} if variable.units else {}
        results.variables[name].attrs = {"long_name": variable.long_name} | units
    return xr.Dataset({**results.variables, **others})


def with_bounds(name: str, estimate: Variable, interval: str) -> dict[str, Variable]:
    """List an estimate and the two bounds of its `interval`."""
    return {name: estimate} | {
        f"{name}_{side}": estimate._replace(long_name=f"{side} bound of the {interval}")
        for side in ("lower", "upper")
    }


def beta_variables(beta: Variable) -> dict[str, Variable]:
    """List coefficients with their standard errors and intervals."""
    error = beta._replace(long_name="spatially robust standard error of beta")
    return {"beta": beta, "beta_se": error} | with_bounds("beta", beta, "interval for beta")


def at_limit(sizes: Mapping[str, int]) -> Variable:
    """Declare the flag that says whether a bandwidth search ended at a limit."""
    return Variable(sizes, "whether the search ended at a limit", None, bool)


def verdict_variables(n_boot: int) -> dict[str, Variable]:
    """List the results that every bootstrap test has."""
    return {
        "statistic": Variable({}, "test statistic"),
        "p_value": Variable({}, "bootstrap p-value"),
        "bootstrap_statistic": Variable({"replicate": n_boot}, "statistic of a bootstrap sample"),
    }


def independent_pieces() -> dict[str, Variable]:
    """Declare the effective sample size, of which the summary warns if it is small."""
    return {"independent_pieces": Variable({}, "independent pieces in the sample, at least")}
