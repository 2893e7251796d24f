"""The frame of a map: its projection, extent, ticks and coastlines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.plot.places import Places

_RING = 60  # degrees: sites that leave a wider gap in longitude do not go round the globe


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

    def dress(self, ax: Any, left: bool, bottom: bool) -> None:
        """Add coastlines. Axes with a projection of the user's keep their own extent and ticks."""
        from cartopy import crs

        from xspatialreg.plot.coastlines import coastlines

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
        if coasts := coastlines(across):
            style = {"facecolor": "none", "edgecolor": "k", "linewidth": 0.6, "zorder": 1.5}
            ax.add_geometries(coasts, crs.PlateCarree(), **style)

    def _graticule(self, ax: Any, left: bool, bottom: bool) -> None:
        centre = self.centre
        east = _ticks(self.limits[:2] + centre, 5 if self.shape < 1.2 else 3)
        north = _ticks(self.limits[2:], 5 if self.shape > 0.4 else 3)
        ax.set_xticks(east - centre)
        ax.set_xticklabels([_degrees((x + 180) % 360 - 180, "WE") for x in east])
        ax.set_yticks(north)
        ax.set_yticklabels([_degrees(y, "SN") for y in north])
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


def frame_of(places: Places) -> Frame:
    """Choose the frame that suits the sites."""
    margin = 0.06 if places.cells is None else 0.0
    if not places.on_globe:
        limits = _limits(places.x, places.y, margin)
        return Frame(places, limits, _legible(1.0, limits))
    from cartopy import crs

    west, east = _span(places.x)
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


def _is_torn(corners: Floats) -> Bools:
    four = [corners[1:, 1:], corners[1:, :-1], corners[:-1, 1:], corners[:-1, :-1]]
    return np.asarray(np.ptp(four, axis=0) > 180)


def _limits(x: Floats, y: Floats, margin: float) -> Floats:
    ends = np.array([[np.nanmin(each), np.nanmax(each)] for each in (x, y)])
    room = margin * np.ptp(ends, axis=1).max() if np.ptp(ends, axis=1).any() else 1.0
    return (ends + np.array([-room, room])).ravel()


def _ticks(ends: Floats, most: int) -> Floats:
    low, high = ends
    steps = [1, 1.5, 2, 3, 6, 9, 10] if high - low > 50 else [1, 2, 5, 10]
    ticks = np.asarray(MaxNLocator(most, steps=steps).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def _degrees(angle: float, sides: str) -> str:
    angle = round(angle, 6)
    return f"{abs(angle):g}°" + (sides[int(angle > 0)] if angle % 180 else "")
