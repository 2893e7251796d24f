"""Time `fill` beside SciPy's linear interpolation, and on ever larger grids."""

from functools import partial

import numpy as np
import xarray as xr
from scipy.interpolate import griddata
from scipy.ndimage import gaussian_filter

import xspatialreg  # noqa: F401
from benchmarks.measuring import real_file, table, timed


def cloudy(steps, rows, columns):
    """Make maps with two scales and noise, of which clouds hide 30%."""
    noise = np.random.default_rng(0).standard_normal((4, steps, rows, columns))
    fine, wide, clouds = (gaussian_filter(noise[k], (0, s, s)) for k, s in enumerate((1.5, 10, 4)))
    values = fine / fine.std() + 2 * wide / wide.std() + 0.1 * noise[3]
    hidden = clouds > np.quantile(clouds, 0.7)
    return xr.DataArray(np.where(hidden, np.nan, values), dims=("time", "y", "x")).squeeze()


def linear(field):
    cells = np.stack(np.meshgrid(*(field[dim] for dim in field.dims), indexing="ij"), axis=-1)
    seen = field.notnull().values
    return griddata(cells[seen], field.values[seen], cells[~seen])


def cases():
    if path := real_file("suite/gapfill_modis_lst_heaton.nc"):
        yield "the MODIS scene", xr.load_dataset(path)["lst_train"]
    yield from (("a field", cloudy(1, *shape)) for shape in [(250, 400), (1000, 1000)])
    yield from (("a record", cloudy(50, *shape)) for shape in [(30, 40), (100, 120)])


def tables():
    for shape in [(1, 30, 30), (10, 8, 8)]:  # compile first
        cloudy(*shape).spreg.fill()
    rows = []
    for name, data in cases():
        ours = timed(data.spreg.fill, repeats=1)[1]
        row = [name, " x ".join(map(str, data.shape)), f"{ours:.1f}", "", ""]
        if "MODIS" in name:
            theirs = timed(partial(linear, data), repeats=1)[1]
            row[3:] = f"{theirs:.1f}", f"{ours / theirs:.1f}"
        rows.append(row)
    return table("Filling", ["data", "shape", "CPU s", "`griddata`", "ours / SciPy's"], rows)


if __name__ == "__main__":
    print(tables())
