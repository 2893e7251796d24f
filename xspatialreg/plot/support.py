"""How many observations an estimate rests on, so that figures can fade where there are few."""

import numpy as np
from matplotlib.axes import Axes

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import kernel_named
from xspatialreg.plot.samples import Samples

NEEDED = ("n_obs", "bandwidth")  # beside a density

_NONE, _ENOUGH = 5, 20  # effective observations
_FAINTEST = 0.15


def strength(samples: Samples, density: Floats, widths: Floats) -> Floats:
    """Grade ``(sample, point)`` from 0 to 1, given the ``(sample, term)`` bandwidths.

    The count is that of the observations whose plain mean would vary as the kernel's does.
    """
    window = np.prod(widths / kernel_named(samples.fit.settings["kernel"]).roughness, axis=1)
    count = np.nan_to_num(density * (samples.values("n_obs") * window)[:, None])
    return np.asarray(np.clip((count - _NONE) / (_ENOUGH - _NONE), 0, 1))


def opacity(strengths: Floats) -> Floats:
    """Leave a trace of even the weakest estimate."""
    return _FAINTEST + (1 - _FAINTEST) * strengths


def fade(ax: Axes, x: Floats, strengths: Floats) -> None:
    """Veil a single curve and its bands where they are weak. Dots of data stay above the veil."""
    if len(x) > 1 or x.size < 2 or (strengths == 1).all():
        return
    order = np.argsort(x[0])
    fine = np.linspace(x.min(), x.max(), 256)
    veil = np.full((1, fine.size, 4), ax.get_facecolor())
    veil[..., 3] = 0.9 * (1 - opacity(np.interp(fine, x[0, order], strengths[0, order])))
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    place = {"extent": (fine[0], fine[-1], 0, 1), "transform": ax.get_xaxis_transform()}
    ax.imshow(veil, aspect="auto", zorder=2.1, **place)  # type: ignore[arg-type]
    ax.set(**limits)
    ax.plot([], [], color="0.8", linewidth=4, label="faded: few data")
