"""Processes on a lattice, for the additive, partially linear and auto-normal models."""

import numbers
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.numerics.autonormal.fields import Stencil, draw_fields, torus_around
from xspatialreg.numerics.compiled import Floats
from xspatialreg.simulate.arguments import checked_shape, generator

_BURN_IN = 50


def lu2007(shape: tuple[int, int] = (24, 28), *, seed: int | None = None) -> xr.Dataset:
    """Simulate Example 1 of Lu, Lundervold, Tjøstheim and Yao (2007).

    ``Y = sin(Y[u-1]) + cos(Y[v-1]) + e``, with independent standard normal ``e``. Their
    Example 2 is `autonormal` with its defaults.

    Parameters
    ----------
    shape : (int, int), default (24, 28)
        The number of sites along ``u`` and ``v``.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``Y`` over ``(u, v)``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> simulate.lu2007(seed=0)["Y"].shape
    (24, 28)
    """
    rows, columns = (size + _BURN_IN for size in checked_shape(shape))
    field = generator(seed).standard_normal((rows, columns))
    for diagonal in range(2, rows + columns - 1):  # each depends on the one before alone
        u = np.arange(max(1, diagonal - columns + 1), min(rows, diagonal))
        v = diagonal - u
        field[u, v] += np.sin(field[u - 1, v]) + np.cos(field[u, v - 1])
    return _dataset(field[_BURN_IN:, _BURN_IN:])


def autonormal(
    shape: tuple[int, int] = (20, 20),
    *,
    beta: Sequence[float] = (0.2, 0.25),
    intercept: float = 0.0,
    variance: float = 1.0,
    seed: int | None = None,
) -> xr.Dataset:
    """Simulate Besag's first-order auto-normal scheme, exactly.

    Given all other sites, ``Y`` is normal with mean ``intercept + beta[0] (Y[u-1] + Y[u+1]) +
    beta[1] (Y[v-1] + Y[v+1])``. The field is cut from a larger torus, drawn by FFT. The defaults
    are Example 2 of Lu, Lundervold, Tjøstheim and Yao (2007).

    Parameters
    ----------
    shape : (int, int), default (20, 20)
        The number of sites along ``u`` and ``v``.
    beta : (float, float), default (0.2, 0.25)
        The coefficients along ``u`` and ``v``. Their sizes must add to less than 1/2.
    intercept : float, default 0
        The intercept of the conditional mean.
    variance : float, default 1
        The conditional variance.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``Y`` over ``(u, v)``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> field = simulate.autonormal((200, 200), beta=(0.1, 0.3), seed=0)
    >>> field.spreg.autonormal()["beta"].values.round(1)
    array([0.1, 0.1, 0.3, 0.3])
    """
    rows, columns = checked_shape(shape)
    weights = np.asarray(beta, dtype=np.float64)
    if weights.shape != (2,) or not np.abs(weights).sum() < 0.5:
        raise SpregError(
            f"beta={beta!r} gives no stationary field. "
            "Give two coefficients whose sizes add to less than 0.5."
        )
    if not isinstance(variance, numbers.Real) or not 0 < variance < np.inf:
        raise SpregError(f"variance must be a positive number, such as 1, not {variance!r}.")
    stencil = Stencil(np.array([[-1, 0], [1, 0], [0, -1], [0, 1]]), np.repeat(np.eye(2), 2, axis=0))
    torus = torus_around((rows, columns), (False, False), stencil)
    field = draw_fields(stencil.transfer(weights, torus), torus, 1, generator(seed))
    mean, sd = intercept / (1 - 2 * weights.sum()), variance**0.5
    return _dataset(mean + sd * field[0, :rows, :columns])


def gao2006(shape: tuple[int, int] = (20, 25), *, seed: int | None = None) -> xr.Dataset:
    """Simulate the wheat yields of Gao, Lu and Tjøstheim (2006), Section 4.

    This is the auto-normal scheme with intercept 0.16, coefficients 0.34 along ``row`` and 0.14
    along ``col``, and conditional variance 0.11.

    Parameters
    ----------
    shape : (int, int), default (20, 25)
        The number of plots along ``row`` and ``col``.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``grain`` over ``(row, col)``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> round(float(simulate.gao2006(seed=0)["grain"].mean()))
    4
    """
    field = autonormal(shape, beta=(0.34, 0.14), intercept=0.16, variance=0.11, seed=seed)
    return field.rename(Y="grain", u="row", v="col")


def _dataset(field: Floats) -> xr.Dataset:
    coords = {dim: 1 + np.arange(size) for dim, size in zip("uv", field.shape, strict=True)}
    return xr.Dataset({"Y": (("u", "v"), field.copy())}, coords)
