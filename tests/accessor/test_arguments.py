"""Arguments mean the same, and are refused in the same words, in every model."""

import pytest
import xarray as xr

from xspatialreg import SpregError, simulate

TERMS = ["Y[u-1]", "Y[v-1]"]
SMOOTHERS = {
    "additive": {"terms": TERMS},
    "partially_linear": {"nonlinear": TERMS},
    "local_linear": {"terms": TERMS, "robust": True},
}


def fit(model, **keywords):
    return getattr(simulate.lu2007(seed=0).spreg, model)(**SMOOTHERS.get(model, {}), **keywords)


@pytest.mark.parametrize("model", SMOOTHERS)
def test_bandwidths_may_be_given_by_term(model):
    by_term = fit(model, bandwidth={"Y[v-1]": 0.7, "Y[u-1]": 0.4})
    xr.testing.assert_identical(by_term, fit(model, bandwidth=[0.4, 0.7]))
    with pytest.raises(SpregError, match="a value for each of the terms"):
        fit(model, bandwidth={"Y[u-1]": 0.4})


@pytest.mark.parametrize("model", [*SMOOTHERS, "autonormal", "linearity_test", "isotropy_test"])
def test_reach_is_a_distance(model):
    with pytest.raises(SpregError, match="reach must be a distance"):
        fit(model, reach=-1)


@pytest.mark.parametrize("process", dir(simulate))
@pytest.mark.parametrize("seed", [-1, "one"])
def test_a_simulation_refuses_a_bad_seed(process, seed):
    with pytest.raises(SpregError, match="seed must be"):
        getattr(simulate, process)(seed=seed)
