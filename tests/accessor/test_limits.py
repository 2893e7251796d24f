"""A size that cannot be served is refused at once. A model is checked by being registered."""

import inspect
import itertools
import tracemalloc
from contextlib import contextmanager

import dask
import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError, memory, simulate
from xspatialreg.models import MODELS

FIELD = simulate.pressure(70, shape=(5, 7), seed=0)
COUNTS = ["lags", "neighbours", "difference", "points", "n_boot", "folds", "steps", "indices"]
HUGE = 10**12


@contextmanager
def refused(match):
    """Expect a refusal, with next to no memory taken."""
    tracemalloc.start()
    try:
        with pytest.raises(SpregError, match=match):
            yield
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.fixture
def small_machine():
    with dask.config.set({memory.SETTING: "200MB"}):
        yield


@pytest.mark.parametrize("name", MODELS)
def test_every_count_of_a_model_has_a_limit(name):
    method = getattr(FIELD.spreg, name)
    for count in set(COUNTS) & set(inspect.signature(method).parameters):
        keywords = dict(MODELS[name].trial) | {count: HUGE}
        if count in ("lags", "neighbours"):
            keywords.pop("terms", None)
        with pytest.raises(SpregError, match=rf"(?i){count}"):
            method(**keywords)


@pytest.mark.parametrize(
    "call",
    [
        lambda: FIELD.spreg.avcm(index_values=range(10**30)),
        lambda: FIELD.spreg.avcm(terms=itertools.repeat("slp[time-1]")),
        lambda: FIELD.spreg.smooth(at={"lat": range(HUGE), "lon": [0]}),
    ],
)
def test_a_range_or_an_iterator_is_not_listed_without_end(call):
    with refused("more than 100,000 values"):
        call()


def test_a_short_iterator_is_as_good_as_a_list():
    terms = ["slp[time-1]", "slp[time-2]"]
    xr.testing.assert_equal(FIELD.spreg.design(terms=iter(terms)), FIELD.spreg.design(terms=terms))


@pytest.mark.parametrize(
    "call",
    [
        lambda: simulate.pressure(10**6, shape=(73, 144)),
        lambda: simulate.lu2009(10**6, size=1000),
        lambda: simulate.lu2007((10**4, 10**4)),
        lambda: simulate.autonormal((10**4, 10**4)),
        lambda: simulate.hallin2004((10**4, 10**4)),
        lambda: simulate.kurisu2019(10**7),
        lambda: FIELD.spreg.smooth(at=dict.fromkeys(["lat", "lon"], np.linspace(0, 9, 5000))),
    ],
)
def test_sizes_that_multiply_are_held_to_the_memory(call, small_machine):
    with refused(r"would take [\d,.]+ GB of memory, and the limit here is 0.2 GB"):
        call()


def test_too_many_places_are_refused_on_any_machine():
    with refused("10,000,000,000 places; the limit is 100,000,000"):
        FIELD.spreg.smooth(at=dict.fromkeys(["lat", "lon"], np.linspace(0, 9, 10**5)))


def test_a_result_too_large_for_memory_may_be_lazy(small_machine, no_compute, tmp_path):
    field = simulate.pressure(40, shape=(30, 40), seed=0)
    keywords = {"terms": "slp[time-1]", "over": "time", "n_boot": 100_000}
    with pytest.raises(SpregError, match=r"30 lat by 40 lon by 100,000 replicate.*data\.chunk"):
        field.spreg.linearity_test(**keywords)
    with no_compute():
        replicates = field.chunk().spreg.linearity_test(**keywords)["bootstrap_statistic"]
    with refused("A table of 120,000,000 rows"):
        replicates.spreg.save(tmp_path / "table.csv")


def test_the_limit_follows_that_of_a_batch_system(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**9, resource.RLIM_INFINITY))
    with refused("the limit here is 0.5 GB"):
        simulate.pressure(20_000, shape=(73, 144))
