"""The dependent fields on which every interval and test is measured.

Each has mean 0 and variance 1. Runs are stacked along ``member``, which every model broadcasts
over, so that one call fits them all::

    data = FIELDS["exp 2"].sample(["X", "e"], runs=200)
    data["Y"] = np.sin(1.5 * data["X"]) + data["e"] / 2
    fit = data.spreg.additive("Y", terms="X", **FIELDS["exp 2"].axes)
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import xarray as xr
from scipy import signal
from scipy.spatial.distance import cdist

from benchmarks.measuring import real_file

PRESSURE = "ncep_slp_natlantic_2001-2010.nc"
POINTS = np.linspace(-1, 1, 5)  # where curves are read


@dataclass(frozen=True)
class Field:
    """A kind of random field. ``draw(generator, runs, count)`` gives (count, run, *dims)."""

    dims: tuple[str, ...]
    draw: Callable
    coords: dict = field(default_factory=dict)

    @property
    def axes(self):
        """The keywords that tell a model which dimensions are space."""
        space = [dim for dim in self.dims if dim != "time"]
        return {"space": space} if space else {}

    def sample(self, names, runs, seed=0):
        """Draw an independent field for each name, `runs` times."""
        values = self.draw(np.random.default_rng(seed), runs, len(names))
        dims = ("member", *self.dims)
        found = xr.Dataset({n: (dims, v) for n, v in zip(names, values, strict=True)}, self.coords)
        if "time" in self.dims:
            found["time"] = xr.date_range("2001-01-01", periods=found.sizes["time"])
        return found


def exponential(distance):
    return np.exp(-distance)


def matern(distance):
    """The Matérn correlation of smoothness 3/2."""
    return (1 + 3**0.5 * distance) * np.exp(-(3**0.5) * distance)


def _gaussian(places, shape, correlation, reach):
    @cache
    def root():
        covariance = correlation(cdist(places, places) / reach)
        return np.linalg.cholesky(covariance + 1e-9 * np.eye(len(places)))

    def draw(generator, *leading):
        noise = generator.standard_normal((np.prod(leading), len(places)))
        return (noise @ root().T).reshape(*leading, *shape)

    return draw


def independent(shape=(40, 40)):
    return Field(("u", "v"), lambda rng, runs, count: rng.standard_normal((count, runs, *shape)))


def lattice(correlation, reach, shape=(40, 40)):
    """A Gaussian field whose correlation has a range of `reach` cells."""
    draw = _gaussian(np.indices(shape).reshape(2, -1).T, shape, correlation, reach)
    return Field(("u", "v"), lambda generator, runs, count: draw(generator, count, runs))


def irregular(correlation=exponential, reach=2, sites=1000):
    """A Gaussian field at sites in a 40 x 40 square, half of them in five clusters."""
    generator = np.random.default_rng(0)
    places = generator.uniform(0, 40, (sites, 2))
    centres = generator.uniform(5, 35, (5, 2))[np.arange(sites // 2) % 5]
    places[: sites // 2] = centres + 3 * generator.standard_normal(centres.shape)
    draw = _gaussian(places, (sites,), correlation, reach)
    coords = {"x": ("site", places[:, 0]), "y": ("site", places[:, 1])}
    return Field(("site",), lambda generator, runs, count: draw(generator, count, runs), coords)


def persistent(memory, steps, correlation=exponential, reach=1, shape=()):
    """An AR(1) series in its steady state, whose innovations are a lattice field if any."""
    places = np.indices(shape or (1, 1)).reshape(2, -1).T
    innovations = _gaussian(places, shape, correlation, reach)

    def draw(generator, runs, count):
        shocks = innovations(generator, count, runs, steps)
        shocks[:, :, 1:] *= (1 - memory**2) ** 0.5
        return signal.lfilter([1], [1, -memory], shocks, axis=2)

    return Field(("time", "u", "v")[: 1 + len(shape)], draw)


@cache
def _anomalies():
    """Give daily pressure less its annual cycle, in its own standard deviations for the season."""
    pressure = xr.load_dataset(real_file(PRESSURE))["slp"].transpose("time", ...)
    angle = 2 * np.pi * np.arange(len(pressure))[:, None] / 365.25 * np.arange(1, 3)
    cycle = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    values = pressure.values.reshape(len(angle), -1).astype(float)
    values -= cycle @ np.linalg.lstsq(cycle, values)[0]
    values /= np.sqrt(cycle @ np.linalg.lstsq(cycle, values**2)[0])
    return values.reshape(pressure.shape)


def _real(shape, generator, runs, count):
    """Cut each run's fields from one region, in periods far apart, and give them random signs."""
    anomalies = _anomalies()
    apart = len(anomalies) // count
    found = np.empty((count, runs, *shape))
    for run in range(runs):
        u, v = (generator.integers(anomalies.shape[k] - shape[k] + 1) for k in (1, 2))
        first = generator.integers(apart - shape[0])
        for k, period in enumerate(generator.permutation(count)):
            start = first + period * apart
            cut = anomalies[start : start + shape[0], u : u + shape[1], v : v + shape[2]]
            found[k, run] = generator.choice([-1, 1]) * cut
    return found


def real(shape=(90, 8, 10)):
    """Standardised anomalies of daily sea-level pressure over the North Atlantic."""
    return Field(("time", "u", "v"), partial(_real, shape))


FIELDS = {
    "independent": independent(),
    "exp 2": lattice(exponential, 2),
    "exp 5": lattice(exponential, 5),
    "mat 5": lattice(matern, 5),
    "irregular": irregular(),
    "series": persistent(0.7, 500),
    "lagged": persistent(0.7, 100, matern, 5, (10, 10)),
    "pooled AR(0.9)": persistent(0.9, 40, exponential, 3, (10, 10)),
} | ({"real": real()} if real_file(PRESSURE) else {})
