"""The record in which a model declares itself to the rest of the package."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from xspatialreg.errors import SpregError
from xspatialreg.flags import Flag


@dataclass(frozen=True)
class Model:
    """A folder of ``models``, whose parts are imported on first use.

    ``fit`` has ``estimate(data, request, **keywords)`` and ``predictors(fit)``, ``tables`` has
    ``tables(fit)``, and ``figures`` has a function for each figure that the toolkit lacks.
    """

    folder: str  # its ``__name__``, which ends in the name of the model's method
    title: str
    examples: tuple[str, ...]  # of the subcommand's arguments
    figures: tuple[str, ...] = ()  # the main one first
    flags: Mapping[str, Flag] = field(default_factory=dict)  # those not in ``flags.SHARED``
    trial: Mapping[str, Any] = field(default_factory=dict)  # keywords for a quick fit of ``slp``
    predicts: bool = True  # a test does not, and its subcommand prints the verdict
    forecasts: bool = False  # whether ``forecast`` has ``forecast(applied, future, spread)``

    @property
    def name(self) -> str:
        """The name of the method, and the ``spreg_model`` of its fits."""
        return self.folder.rpartition(".")[2]

    @property
    def kinds(self) -> tuple[str, ...]:
        """All the figures, with those that every model has."""
        scored = ("errors", "skill") * self.predicts + ("leads", "reliability") * self.forecasts
        return (*self.figures, *scored, "status")

    def part(self, name: str) -> Any:
        """Import a module of the folder."""
        return importlib.import_module(f"{self.folder}.{name}")

    def predictors(self, fit: Any) -> dict[str, Any]:
        """Get the fit's own predictor, then its baselines."""
        if not self.predicts:
            raise SpregError(
                f"{self.name} gives nothing to predict with. Use the fit of a regression model, "
                "not a test."
            )
        return dict(self.part("fit").predictors(fit))
