import socket
import warnings

import cartopy
import matplotlib.pyplot as plt
import pytest

from xspatialreg import simulate
from xspatialreg.plot import coastlines


@pytest.fixture(autouse=True)
def _offline(tmp_path, monkeypatch):
    """Draw off screen, on a machine that has neither coastlines nor a network."""

    def refuse(*_, **__):
        raise AssertionError("a figure reached for the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setitem(cartopy.config, "data_dir", tmp_path)
    monkeypatch.setitem(cartopy.config, "pre_existing_data_dir", tmp_path)
    coastlines._warn_once.cache_clear()
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", "Drawing maps without coastlines")
        yield
    plt.close("all")


@pytest.fixture(scope="session")
def slp():
    return simulate.pressure(80, shape=(5, 6), seed=0)


@pytest.fixture(scope="session")
def avcm(slp):
    return slp.isel(time=slice(60)).spreg.avcm(difference=1)
