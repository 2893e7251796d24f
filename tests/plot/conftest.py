import socket
import warnings

import cartopy
import matplotlib.pyplot as plt
import pytest

from xspatialreg import simulate


@pytest.fixture(autouse=True)
def _offline(tmp_path, monkeypatch):
    """Draw off screen, on a machine that has no coastlines and can reach only itself."""
    resolve = socket.getaddrinfo

    def only_loopback(host, *rest, **more):
        assert host == "127.0.0.1", "a figure reached for the network"
        return resolve(host, *rest, **more)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setitem(cartopy.config, "data_dir", tmp_path)
    monkeypatch.setitem(cartopy.config, "pre_existing_data_dir", tmp_path)
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings(
            "ignore", ".*overlap the training period|The model was trained at one"
        )
        yield
    plt.close("all")


@pytest.fixture(scope="session")
def slp():
    return simulate.pressure(80, shape=(5, 6), seed=0)


@pytest.fixture(scope="session")
def avcm(slp):
    return slp.isel(time=slice(60)).spreg.avcm(difference=1)
