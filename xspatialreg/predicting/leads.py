"""The leads that a fit offers, and the checks of those asked for."""

import numbers
from collections.abc import Iterable
from typing import Any

from xspatialreg.errors import SpregError, unwrapped
from xspatialreg.fits import Fit


def last_lead(fit: Fit) -> int:
    """Give the longest lead that has a fit of its own."""
    return int(fit.settings.get("steps", 1))


def checked_lead(fit: Fit, lead: Any, name: str = "lead") -> int:
    """Return `lead` as an int if the fit has it."""
    lead, last = unwrapped(lead), last_lead(fit)
    if not isinstance(lead, numbers.Integral) or isinstance(lead, bool) or int(lead) < 1:
        raise SpregError(f"{name} must be a whole number of time steps from 1, not {lead!r}.")
    if int(lead) > last:
        raise SpregError(
            f"{name}={lead} is beyond this fit, whose longest lead is {last}. "
            f"Fit auto_avcm with steps={lead} (--steps {lead}), or use a shorter lead."
        )
    return int(lead)


def checked_leads(fit: Fit, leads: Iterable[Any]) -> list[int]:
    """Return several leads, each once."""
    distinct = list(dict.fromkeys(checked_lead(fit, lead) for lead in leads))
    if not distinct:
        raise SpregError("lead lists no lead. Give one, or a list such as [1, 2, 3].")
    return distinct
