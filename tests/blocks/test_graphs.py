"""The task graph: its size, and how often it reads data and fits sites."""

from collections import Counter

import dask
import numpy as np
import pytest
import xarray as xr

from xspatialreg import simulate
from xspatialreg.models.avcm import stable


def graph_size(result):
    """Count the tasks, and the links between them."""
    dependencies = result.__dask_graph__().get_all_dependencies()
    return np.array([len(dependencies), sum(map(len, dependencies.values()))])


def lazy_fit(side, by_time):
    values = dask.array.zeros((40, side, side), chunks=(1, -1, -1) if by_time else (-1, 16, 16))
    data = xr.DataArray(values, dims=("time", "y", "x"), name="v")
    return data, data.spreg.avcm()


@pytest.mark.parametrize("by_time", [False, True])
def test_the_graph_grows_as_the_tiles_do(no_compute, by_time):
    sizes = []
    for side in (64, 128):
        with no_compute(), dask.config.set({"xspatialreg.tile-values": 16 * 16 * 40 * 6}):
            data, fit = lazy_fit(side, by_time)
            sizes.append(graph_size(fit.spreg.predict(data)))
    # Four times the tiles; fewer of them lie on a border, where halos are cut short.
    assert (sizes[1] < 6.5 * sizes[0]).all()


def test_no_site_is_fitted_twice_and_no_chunk_is_read_twice(small_tiles, monkeypatch):
    data = simulate.pressure(40, shape=(6, 8), seed=0)["slp"]
    reads, fitted, fit_curves = Counter(), [], stable._fit_curves

    def read(chunk, block_id):
        reads[block_id] += 1
        return chunk

    def counted(*arguments, **inputs):
        fitted.append(len(arguments[-1].y))
        return fit_curves(*arguments, **inputs)

    monkeypatch.setattr(stable, "_fit_curves", counted)
    chunks = data.chunk(time=1).data
    data.copy(data=chunks.map_blocks(read, meta=chunks._meta)).spreg.avcm().compute()
    assert len(fitted) > 4
    assert sum(fitted) == 6 * 8
    assert list(reads.values()) == [1] * 40


def test_spilling_changes_nothing_and_leaves_nothing(tmp_path, small_tiles, monkeypatch):
    data = simulate.pressure(40, shape=(4, 6), seed=0)
    spilled, save = [], np.save
    monkeypatch.setattr(np, "save", lambda file, chunk: spilled.append(save(file, chunk)))
    with dask.config.set({"xspatialreg.spill-above": "1kB", "temporary-directory": str(tmp_path)}):
        fit = data.chunk(time=1).spreg.avcm().compute()
    xr.testing.assert_allclose(fit, data.spreg.avcm())
    assert spilled
    assert not list(tmp_path.iterdir())
