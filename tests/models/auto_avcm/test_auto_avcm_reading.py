"""The summary and the figures must tell what the fit found."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.quiver import Quiver

from xspatialreg import SpregError, simulate

pytestmark = pytest.mark.filterwarnings("ignore:Drawing maps without coastlines")
DATA = simulate.pressure(300, shape=(7, 12), seed=0)["slp"]


@pytest.fixture(scope="module")
def fit():
    plt.switch_backend("agg")
    yield DATA.spreg.auto_avcm(steps=2)
    plt.close("all")


@pytest.mark.parametrize("northward", [1, -1])
def test_the_arrows_show_the_way_and_the_distance_that_a_field_moves(northward):
    values = np.random.default_rng(0).standard_normal(DATA.shape)
    downwind = values[:, ::northward]
    for t in range(1, len(values)):
        downwind[t, 1:] += 0.9 * downwind[t - 1, :-1]
    figure = DATA.copy(data=values)[:, ::-1].spreg.auto_avcm().spreg.plot.sources()
    (arrows,) = (each for each in figure.axes[0].collections if isinstance(each, Quiver))
    assert np.median(arrows.V) == pytest.approx(278 * northward, rel=0.1)
    assert abs(np.median(arrows.U)) < 30
    plt.close(figure)


@pytest.mark.parametrize("kind", ["patterns", "curves"])
def test_indices_are_drawn_only_where_there_are_some(fit, kind):
    assert "index 1" in getattr(fit.spreg.plot, kind)().axes[0].get_title("left")
    with pytest.raises(SpregError, match="The fit is linear here"):
        getattr(DATA[:60].spreg.auto_avcm(indices=0).spreg.plot, kind)()


def test_a_selected_lead_is_the_one_drawn_and_summarised(fit):
    assert "lead 2" in fit.sel(lead=2).spreg.plot().get_suptitle()
    assert fit.sel(lead=2).spreg.summary().splitlines()[-1] == fit.spreg.summary().splitlines()[-1]


def test_the_summary_shares_out_the_held_out_gain(fit):
    lead, *shares, model = fit.spreg.summary().splitlines()[-2].split()
    gains = -np.diff(fit["held_out_error"].sel(lead=1).squeeze() ** 2)
    assert (lead, shares[0], model) == ("1", "0.0%", "varying")
    found = [float(each.strip("%")) / 100 for each in shares[1:]]
    np.testing.assert_allclose(found, gains / gains.sum(), atol=1e-3)
