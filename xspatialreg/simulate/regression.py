"""Processes for the kernel regressions."""

import numpy as np
import xarray as xr

from xspatialreg.errors import whole_number
from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.simulate.arguments import check_size, checked_shape, generator

_MARGIN = 75
_SWEEPS = 20
_MOST_SITES = 10**7
_SITE_BYTES = 450  # at the peak: nine cells are sorted, or up to fifty shuffled, for each
_MOVING_AVERAGE = np.array([[1, 2, -4], [-3, -2, -1], [-1, 2, -3]]) / 5


def hallin2004(
    shape: tuple[int, int] = (10, 20), *, model: int = 1, seed: int | None = None
) -> xr.Dataset:
    """Simulate Model 1 or 2 of Hallin, Lu and Tran (2004), Section 4.

    Both rest on a field that is the sine of the sum of its four neighbours, plus standard normal
    noise. As in the paper, it is swept 20 times from zero, within a margin of 75 sites. In
    Model 1 that field is ``X``, and ``Y = exp(X) / 3 + 2 exp(-X) / 3`` plus standard normal
    noise. In Model 2 it is ``Y``, and ``X`` is the sum of its four neighbours.

    Parameters
    ----------
    shape : (int, int), default (10, 20)
        The number of sites along ``u`` and ``v``.
    model : {1, 2}, default 1
        Which model.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``Y`` and ``X`` over ``(u, v)``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> simulate.hallin2004((30, 40), model=2, seed=0)["Y"].shape
    (30, 40)
    """
    (rows, columns), model = checked_shape(shape), whole_number("model", model, 1, 2)
    rng = generator(seed)
    field = _swept(rng.standard_normal((rows + 2 * _MARGIN, columns + 2 * _MARGIN)))

    def cut(du: int = 0, dv: int = 0) -> Floats:
        return field[_MARGIN + 1 + du :, _MARGIN + 1 + dv :][:rows, :columns].copy()

    if model == 1:
        x = cut()
        y = np.exp(x) / 3 + 2 * np.exp(-x) / 3 + rng.standard_normal(x.shape)
    else:
        y, x = cut(), cut(-1, 0) + cut(1, 0) + cut(0, -1) + cut(0, 1)
    dims = ("u", "v")
    return xr.Dataset(
        {"Y": (dims, y), "X": (dims, x)}, {"u": 1 + np.arange(rows), "v": 1 + np.arange(columns)}
    )


@compiled
def _swept(noise: Floats) -> Floats:
    """Update every site in turn from its neighbours' latest values, inside a border of zeros."""
    field = np.zeros((noise.shape[0] + 2, noise.shape[1] + 2))
    for _ in range(_SWEEPS):
        for u in range(1, noise.shape[0] + 1):
            for v in range(1, noise.shape[1] + 1):
                around = field[u - 1, v] + field[u, v - 1] + field[u + 1, v] + field[u, v + 1]
                field[u, v] = np.sin(around) + noise[u - 1, v - 1]
    return field


def kurisu2019(sites: int = 750, *, side: int | None = None, seed: int | None = None) -> xr.Dataset:
    """Simulate the irregularly sampled moving average of Kurisu (2019), Section 4.1.

    The sites are drawn from a square lattice with a step of 0.3. ``X`` is a moving average of
    standard normal noise over the 3 by 3 cells around each site, with variance 1.96. Given it,
    ``Y`` is normal with mean ``0.1 + 0.3 X`` and variance ``0.2 + 0.05 X + 0.3 X^2``.

    Parameters
    ----------
    sites : int, default 750
        The number of sites.
    side : int, optional
        The number of cells along each side of the lattice. By default it is `sites`, as in the
        paper, where few sites are then near enough to be correlated.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``Y`` and ``X`` over ``site``, with the coordinates ``x`` and ``y``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> simulate.kurisu2019(seed=0)["Y"].shape
    (750,)
    """
    sites = whole_number("sites", sites, 1, _MOST_SITES)
    side = whole_number(
        "side", sites if side is None else side, int(np.ceil(sites**0.5)), _MOST_SITES
    )
    check_size([sites], _SITE_BYTES)
    rng = generator(seed)
    u, v = np.divmod(rng.choice(side**2, sites, replace=False), side)
    # Noise is drawn only for the cells that some site reads.
    du, dv = np.indices(_MOVING_AVERAGE.shape).reshape(2, -1)
    cells, which = np.unique((u[:, None] + du) * (side + 2) + v[:, None] + dv, return_inverse=True)
    x = rng.standard_normal(cells.size)[which].reshape(sites, -1) @ _MOVING_AVERAGE.ravel()
    y = 0.1 + 0.3 * x + np.sqrt(0.2 + 0.05 * x + 0.3 * x**2) * rng.standard_normal(sites)
    return xr.Dataset(
        {"Y": ("site", y), "X": ("site", x)},
        {"x": ("site", 0.3 + 0.3 * u), "y": ("site", 0.6 + 0.3 * v)},
    )
