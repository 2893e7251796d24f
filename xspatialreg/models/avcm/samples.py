"""Screen the sites of a tile, and prepare the rows of those that can be fitted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xspatialreg.blocks import Output
from xspatialreg.design import Rows
from xspatialreg.hidden import hidden
from xspatialreg.numerics.avcm.standardise import Frame, columns_of, frame_of
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.status import Status, complete_rows, screen

PART = hidden("part")  # of centred curves: the level, then the terms


def least_rows(terms: int) -> int:
    """Give the fewest rows that a site needs: two for each linear coefficient, and at least 10."""
    return max(2 * (terms + 1), 10)


def estimate_outputs(terms: int, knots: int) -> dict[str, Output]:
    """List what both methods estimate at a site. The curves are in centred form."""
    per_term = Output({"term": terms})
    return {
        "status": Output(dtype=np.int8),
        "n_obs": Output(dtype=np.int64),
        "alpha": per_term,
        "index_scale": Output(),
        "term_mean": per_term,
        "term_covariance": Output({"term": terms, "other_term": terms}),
        "response_mean": Output(),
        "linear_coefficient": per_term,
        "bandwidth": Output(),
        "curves": Output({"index_value": knots, PART: terms + 1}),
    }


def on_all_sites(values: NDArray[Any], chosen: Bools) -> Floats:
    """Spread the `chosen` sites' values over all sites, with NaN at the rest."""
    out = np.full((chosen.size, *values.shape[1:]), np.nan)
    out[chosen] = values
    return out


def whitened_at(rows: Rows, frames: Floats, chosen: Bools) -> tuple[Floats, Frame]:
    """Give the `chosen` sites' rows with whitened terms, from their packed frames."""
    frame = Frame.unpacked(frames[chosen], rows.x.shape[1])
    y, x = (rows.y, rows.x) if chosen.all() else (rows.y[chosen], rows.x[chosen])
    return columns_of(y, x, complete_rows(y, x), frame, frame.whiten), frame


class FittableSites:
    """The rows and linear fits of a tile's fittable sites, and their places in the tile."""

    def __init__(self, rows: Rows, alpha: Floats | None = None) -> None:
        self.status, self.n_obs = screen(rows.y, rows.x, least_rows(rows.x.shape[1]))
        self.y, self.x, self.fitted = rows.y, rows.x, np.ones(len(rows.y), dtype=bool)
        self.used = complete_rows(self.y, self.x)
        self.frame = frame_of(self.y, self.x, self.used)
        varies = self.frame.deviation.any(axis=1) if alpha is None else self.frame.scale(alpha) > 0
        self.status[(self.status == Status.FITTED) & ~varies] = Status.DEGENERATE
        self._keep(self.status == Status.FITTED)

    def _keep(self, fitted: Bools) -> None:
        self.fitted = fitted
        if not fitted.all():
            self.y, self.x, self.used = self.y[fitted], self.x[fitted], self.used[fitted]
            self.frame = self.frame.at(fitted)

    def whitened(self) -> Floats:
        """Give the rows with whitened terms, as the search for an index needs them."""
        return columns_of(self.y, self.x, self.used, self.frame, self.frame.whiten)

    def scatter(self, values: NDArray[Any]) -> Floats:
        """Spread the fitted sites' values over the tile, with NaN at the rest."""
        return on_all_sites(values, self.fitted)

    def estimates(self, alpha: Floats, **own: Floats) -> dict[str, Any]:
        """Gather the values of `estimate_outputs`."""
        fitted = own | {
            "alpha": alpha,
            "index_scale": self.frame.scale(alpha),
            "term_mean": self.frame.mean,
            "term_covariance": self.frame.colour.mT @ self.frame.colour,
            "response_mean": self.frame.level,
            "linear_coefficient": self.frame.linear,
        }
        counts = {"status": self.status, "n_obs": self.n_obs}
        return counts | {name: self.scatter(values) for name, values in fitted.items()}
