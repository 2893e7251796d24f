"""The registry of models. Each folder holds all that is particular to one."""

import importlib

from xspatialreg.errors import SpregError
from xspatialreg.record import Model

_NAMES = (
    "auto_avcm", "avcm", "additive", "partially_linear", "autonormal", "linearity_test",
    "isotropy_test", "local_linear", "mean_variance",
)  # fmt: skip

MODELS: dict[str, Model] = {n: importlib.import_module(f"{__name__}.{n}").MODEL for n in _NAMES}


def model_named(name: str) -> Model:
    """Look up the model of a fit."""
    if name not in MODELS:
        raise SpregError(f"This release does not know the model {name!r}. Upgrade xspatialreg.")
    return MODELS[name]
