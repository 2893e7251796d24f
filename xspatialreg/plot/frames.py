"""The frame of a map: its projection, extent, ticks and coastlines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from xspatialreg.grid.space.sites import on_sphere
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.plot.places import Places
from xspatialreg.plot.text import degrees

_RING = 60  # degrees: sites that leave a wider gap in longitude do not go round the globe
_SECTOR = 10  # degrees of longitude


@dataclass(frozen=True)
class Frame:
    """A plane in the sites' own coordinates."""

    places: Places
    limits: Floats  # left, right, bottom and top
    stretch: float = 1.0  # the length on the page of one unit of y, in units of x
    projection: Any = None
    centre: float = 0.0  # the longitude at which x is zero

    @property
    def shape(self) -> float:
        """The height of a panel over its width."""
        left, right, bottom, top = self.limits
        return float(self.stretch * (top - bottom) / (right - left))

    def keywords(self, ax: Any) -> dict[str, Any]:
        """Tell an artist what the places' coordinates are."""
        return {}

    def meshes(self) -> list[tuple[Floats, Any]]:
        """List the x of the corners of each mesh to draw, and which cells it holds."""
        return [(self.places.x, True)]

    def centres(self, ax: Any) -> tuple[Floats, Floats]:
        """Find the middles of the mesh's cells, in the axes' own coordinates."""
        return _middles(self.places.x), _middles(self.places.y)

    def dress(self, ax: Any, left: bool, bottom: bool) -> None:
        """Set the extent and the ticks, which are named along the figure's outer sides."""
        x, y = self.places.names
        ax.set(xlim=self.limits[:2], ylim=self.limits[2:], xlabel=x * bottom, ylabel=y * left)
        ax.set_aspect(self.stretch)
        for axis, span in zip((ax.xaxis, ax.yaxis), np.diff(self.limits)[::2], strict=True):
            axis.set_major_locator(
                MaxNLocator(5 if self.shape < 1.2 else 3, steps=[1, 2, 5, 10], integer=span > 3)
            )
        ax.tick_params(labelleft=left, labelbottom=bottom, labelsize="small")


class GlobeFrame(Frame):
    """Longitude and latitude, true to scale in the middle, and never cut by the dateline."""

    def keywords(self, ax: Any) -> dict[str, Any]:
        """Tell an artist what the places' coordinates are."""
        from cartopy import crs

        return {"transform": crs.PlateCarree()} if hasattr(ax, "projection") else {}

    def meshes(self) -> list[tuple[Floats, Any]]:
        """Move the cells that a jump in longitude would smear across the map to a second mesh."""
        x = self.places.x
        torn, turned = _is_torn(x), x % 360
        return [(x, ~torn), (turned, torn & ~_is_torn(turned))] if torn.any() else [(x, True)]

    def centres(self, ax: Any) -> tuple[Floats, Floats]:
        """Average the corners in space, where no meridian is a seam."""
        if not hasattr(ax, "projection"):
            return super().centres(ax)
        x, y, z = np.moveaxis(_middles(on_sphere(self.places.y, self.places.x)), -1, 0)
        east, north = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        points = ax.projection.transform_points(self.keywords(ax)["transform"], east, north)
        return points[..., 0], points[..., 1]

    def dress(self, ax: Any, left: bool, bottom: bool) -> None:
        """Add coastlines. Axes with a projection of the user's keep their own extent and ticks."""
        from cartopy import crs

        from xspatialreg.plot.coastlines import borders, coastlines

        if not hasattr(ax, "projection"):
            ax.set(xlabel=self.places.names[0] * bottom, ylabel=self.places.names[1] * left)
            return
        if ax.projection is self.projection:
            ax.set(xlim=self.limits[:2], ylim=self.limits[2:])
            ax.set_aspect(self.stretch)
            self._graticule(ax, left, bottom)
        across = max(
            np.ptp(_span(self.places.x)), np.nanmax(self.places.y) - np.nanmin(self.places.y)
        )
        style = {"crs": crs.PlateCarree(), "facecolor": "none", "zorder": 1.5}
        if coasts := coastlines(across):
            ax.add_geometries(coasts, edgecolor="k", linewidth=0.6, **style)
        if self.places.cells is None and across < 120 and (lines := borders()):
            ax.add_geometries(lines, edgecolor="0.6", linewidth=0.4, **style)

    def _graticule(self, ax: Any, left: bool, bottom: bool) -> None:
        centre = self.centre
        east = _ticks(self.limits[:2] + centre, 5 if self.shape < 1.2 else 3)
        north = _ticks(self.limits[2:], 5 if self.shape > 0.4 else 3)
        ax.set_xticks(east - centre)
        ax.set_xticklabels([degrees((x + 180) % 360 - 180, "WE") for x in east])
        ax.set_yticks(north)
        ax.set_yticklabels([degrees(y, "SN") for y in north])
        ax.tick_params(labelleft=left, labelbottom=bottom, labelsize="small")


class PolarFrame(GlobeFrame):
    """A cap around a pole."""

    def meshes(self) -> list[tuple[Floats, Any]]:
        """Keep one mesh: no meridian cuts this map."""
        return Frame.meshes(self)

    def _graticule(self, ax: Any, left: bool, bottom: bool) -> None:
        small = {"size": "x-small"}
        ax.gridlines(
            draw_labels={"left": "x", "bottom": "x"}, y_inline=True, rotate_labels=False,
            xlocs=range(-120, 181, 60), ylocs=range(-80, 81, 20), xlabel_style=small,
            ylabel_style=small, linewidth=0.4, color="0.4",
        )  # fmt: skip


def frame_of(places: Places, known: Bools) -> Frame:
    """Choose the frame that suits the sites, of which some have `known` values."""
    margin = 0.06 if places.cells is None else 0.0
    if not places.on_globe:
        limits = _limits(places.x, places.y, margin)
        return Frame(places, limits, _legible(1.0, limits))
    from cartopy import crs

    west, east = _span(places.x)
    if east - west == 360:
        west = _seam(places, known)
        east = west + 360
    if places.cells is None or _is_torn(places.x).any():  # count on eastwards past the dateline
        places = replace(places, x=(places.x - west + 1e-6) % 360 + west)
    south, north = np.nanmin(places.y), np.nanmax(places.y)
    if east - west == 360 and (south > 0 or north < 0) and max(north, -south) > 70:
        projection = crs.NorthPolarStereo() if south > 0 else crs.SouthPolarStereo()
        x, y, _ = projection.transform_points(crs.PlateCarree(), places.x, places.y).T
        return PolarFrame(places, _limits(x, y, margin), 1.0, projection)
    limits = _limits(np.array([west - east, east - west]) / 2, places.y, margin)
    limits = limits.clip([-180, -180, -90, -90], [180, 180, 90, 90])
    stretch = _legible(1 / max(np.cos(np.radians((south + north) / 2)), 0.3), limits)
    centre = ((west + east) / 2 + 180) % 360 - 180
    return GlobeFrame(places, limits, stretch, crs.PlateCarree(centre), centre)


def _legible(stretch: float, limits: Floats) -> float:
    """Give up the true scale where it would leave a sliver, such as a band round the equator."""
    shape = (limits[3] - limits[2]) / (limits[1] - limits[0])
    return float(np.clip(stretch * shape, 0.15, 2.5) / shape)


def _span(longitudes: Floats) -> tuple[float, float]:
    """Find the western and eastern edges: the two sides of the widest gap."""
    angles = np.unique(longitudes[np.isfinite(longitudes)] % 360)
    gaps = np.diff(angles, append=angles[0] + 360)
    if gaps.size > 5 and gaps.max() <= min(1.5 * np.sort(gaps)[-2], _RING):  # none stands out
        return -180.0, 180.0
    west = angles[(np.argmax(gaps) + 1) % angles.size]
    west = (west + 180) % 360 - 180
    return west, west + 360 - gaps.max()


def _seam(places: Places, known: Bools) -> float:
    """Cut a full circle where the file does, unless a mask leaves a meridian much emptier.

    So a map of the sea is cut through land, and shows the Pacific whole.
    """
    usual = 0.0 if places.counts_to_360 else -180.0
    if places.cells is None:
        return usual
    present = np.nan_to_num(places.on_mesh(known.astype(float))).ravel()
    sector = ((places.x[1:, 1:] - usual + _SECTOR / 2) % 360 // _SECTOR).astype(int).ravel()
    counts = np.bincount(sector)
    shares = np.where(counts > 0, np.bincount(sector, present) / np.maximum(counts, 1), np.inf)
    first = int(np.argmax(counts > 0))
    return usual + _SECTOR * int(np.argmin(shares)) * (shares.min() < shares[first] - 0.2)


def _middles(corners: Floats) -> Floats:
    return (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]) / 4


def _is_torn(corners: Floats) -> Bools:
    four = [corners[1:, 1:], corners[1:, :-1], corners[:-1, 1:], corners[:-1, :-1]]
    return np.asarray(np.ptp(four, axis=0) > 180)


def _limits(x: Floats, y: Floats, margin: float) -> Floats:
    ends = np.array([[np.nanmin(values), np.nanmax(values)] for values in (x, y)])
    room = margin * np.ptp(ends, axis=1).max() if np.ptp(ends, axis=1).any() else 1.0
    return (ends + np.array([-room, room])).ravel()


def _ticks(ends: Floats, most: int) -> Floats:
    low, high = ends
    steps = [1, 1.5, 2, 3, 6, 9, 10] if high - low > 50 else [1, 2, 5, 10]
    ticks = np.asarray(MaxNLocator(most, steps=steps).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]
