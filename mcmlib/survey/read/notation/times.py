"""Times as people and loggers write them."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from dateutil import parser as dates

from mcmlib.errors import InputError
from mcmlib.model.equations import Array

DAY = 86_400.0
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


def parse_times(cells: Sequence[str]) -> Array:
    """Seconds from times of day, or from dates with times (since 1970; UTC unless they say)."""
    clocks = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    if len(clocks) == len(cells):
        parts = [[float(part.replace(",", ".")) for part in clock.groups()] for clock in clocks]
        return np.unwrap(np.array(parts) @ [3600, 60, 1], period=DAY)
    # Only differences count, and a log that passes midnight goes on the next day, not month.
    readings = [np.array([_timestamp(c, day_first) for c in cells]) for day_first in (False, True)]
    return min(readings, key=np.ptp)


def _timestamp(text: str, day_first: bool) -> float:
    try:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            if ":" not in text:
                raise
            with warnings.catch_warnings(action="ignore"):  # of a time zone that it does not know
                moment = dates.parse(text, dayfirst=day_first)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{text!r:.40} is not a time. Write seconds, or like 2025-06-01T09:30:00Z."
        ) from None
