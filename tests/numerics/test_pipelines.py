"""Our shortcuts through numba's compiler."""

import gc

import numpy as np
import pytest

from xspatialreg.numerics.compiled import inner, lean


@inner
def square(values, i):
    return values[i] ** 2


@pytest.mark.parametrize("collecting", [True, False])
def test_a_part_serves_several_kernels_and_the_collector_is_left_alone(collecting, monkeypatch):
    monkeypatch.setattr("xspatialreg.numerics.caching.KernelCache.save_overload", lambda *_: None)

    @lean
    def total(values):
        return square(values, 0) + square(values, 1)

    if not collecting:
        gc.disable()
    try:
        assert total(np.array([3.0, 4.0])) == 25
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
    assert square([3.0], 0) == 9
