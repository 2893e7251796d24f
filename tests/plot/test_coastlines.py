"""Coastlines are fetched once, here from a server on loopback, and a map never fails for them."""

import io
import threading
import warnings
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cartopy
import dask
import numpy as np
import pytest
import shapefile
import xarray as xr
from cartopy import crs
from cartopy.mpl.feature_artist import FeatureArtist

from tests.plot.test_plot_maps import GRIDS, colours_at, field
from xspatialreg.plot import coastlines


def archive(name):
    """Zip a shapefile of one line, along 170 degrees west."""
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as lines:
        lines.field("name")
        lines.line([[[-170, -30], [-170, 30]]])
        lines.record("a straight shore")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as files:
        for suffix, part in parts.items():
            files.writestr(f"{name}.{suffix}", part.getvalue())
        files.writestr(f"{name}.cpg", "UTF-8")
        files.writestr(f"{name}.prj", crs.Geodetic().to_wkt())
    return packed.getvalue()


class NaturalEarth(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, Path(self.path).stem
        server.asked.append(name)
        if server.mood == "silent":
            server.closing.wait()
        elif server.mood == "refusing":
            self.send_error(503)
        else:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(archive(name)[: 300 if server.mood == "cut short" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """Point cartopy at a server of our own, and only then allow downloads."""
    with ThreadingHTTPServer(("127.0.0.1", 0), NaturalEarth) as started:
        started.asked, started.mood, started.closing = [], "well", threading.Event()
        threading.Thread(target=started.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{started.server_port}/ne_{{resolution}}_{{name}}.zip"
        downloader = cartopy.config["downloaders"]["shapefiles", "natural_earth"]
        monkeypatch.setattr(downloader, "url_template", address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(coastlines, "_trouble", [])
        coastlines._warn_once.cache_clear()
        before = set(threading.enumerate())
        with dask.config.set({"xspatialreg.fetch-coastlines": True}):
            yield started
        started.closing.set()
        for each in set(threading.enumerate()) - before:  # while the address is still ours
            each.join(10)
        started.shutdown()


def pacific():
    return field(*GRIDS["dateline"]).spreg.plot.map(cmap="Wistia")


def test_coastlines_are_fetched_once_and_drawn(server):
    pacific()
    across = colours_at(pacific(), np.linspace(-171, -169, 40), np.zeros(40))
    assert across[:, 0].min() < 0.7 < across[[0, -1], 0].min()
    assert server.asked == ["ne_110m_coastline", "ne_50m_coastline"]


def test_stations_get_borders_too(server):
    coords = {"lon": ("station", [-175, -168, -160]), "lat": ("station", [-9, 4, -3])}
    figure = xr.DataArray([1.0, 2, 3], coords, "station").spreg.plot.map()
    assert len(figure.findobj(FeatureArtist)) == 2
    assert "ne_50m_admin_0_boundary_lines_land" in server.asked


@pytest.mark.parametrize("mood", ["silent", "refusing", "cut short"])
def test_a_failure_gives_one_warning_and_leaves_no_file(server, mood, monkeypatch, tmp_path):
    server.mood = mood
    monkeypatch.setattr(coastlines, "_PATIENCE", 0.2 if mood == "silent" else 30)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figures = [pacific(), pacific()]
    (message,) = [str(each.message) for each in caught if "cartopy" in str(each.message)]
    assert "\n  python -c " in message
    assert not any(each.findobj(FeatureArtist) for each in figures)
    assert len(server.asked) == len(set(server.asked))
    assert not list(tmp_path.rglob("ne_*"))


@pytest.mark.parametrize("setting", [False, "false", 0])
def test_the_switch_stops_the_download_and_the_warning(server, setting):
    with dask.config.set({"xspatialreg.fetch-coastlines": setting}):
        assert not pacific().findobj(FeatureArtist)
    assert not server.asked


def test_a_damaged_file_does_not_stop_a_map(server, tmp_path):
    folder = tmp_path / "shapefiles" / "natural_earth" / "physical"
    folder.mkdir(parents=True)
    (folder / "ne_110m_coastline.shp").write_bytes(b"half a download")
    with pytest.warns(UserWarning, match="is damaged"):
        assert not pacific().findobj(FeatureArtist)
    assert not server.asked
