"""What a fit records of each predictor in ``known=``, or in ``exog=`` on another grid."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class GuideRecord:
    """Plain values, saved in the fit's settings."""

    name: str  # in labels; it differs from `variable` where that is taken, or has several levels
    variable: str
    selection: dict[str, Any]  # its level, if it has several
    ahead: bool  # whether it is known for the time being forecast
    comparable: bool  # whether it is the response's own quantity
    conversion: tuple[float, float]  # the factor and the offset to the response's units
    units: str | None
    has_members: bool
    cells: int  # that are read
    spacing: float  # between them
    interval: float | None  # between the runs of an archive, in seconds
    lone_site: list[float] | None  # the position of a response that has no spatial dimension

    @property
    def argument(self) -> str:
        """The variable and its keyword, for messages."""
        return f"{self.variable!r} in {'known' if self.ahead else 'exog'}="
