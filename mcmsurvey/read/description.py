"""A summary of a track as it was read, so that the user sees a misreading before the verdict."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along, duration_of
from mcmsurvey.read.notes import printable

_STEP = 8.0  # m; well above the metre to which some logs round their fixes


def describe_track(
    routes: list[Route],
    labels: Mapping[int, str | None],
    used: Mapping[Path, Mapping[str, str]],
    untimed: bool,
) -> str:
    """Lines that give the columns used, and each vehicle's distance, duration and speed.

    `used` gives each file's column for each role; `untimed` says that some file has no times.
    """
    lines = []
    for path, columns in used.items():
        if columns:
            where = f" of {path.name}" * (len(used) > 1)
            lines.append(
                f"Columns{where}: " + ", ".join(f"{r} = {c:.40}" for r, c in columns.items())
            )
    fleet = {v: [r for r in routes if r.vehicle == v] for v in sorted({r.vehicle for r in routes})}
    assumed = "; without times, the speed is assumed" * untimed
    lines.append(f"Track: {len(fleet)} vehicle{'s' * (len(fleet) > 1)}, {_run(routes)}{assumed}")
    for vehicle, own in fleet.items() if len(fleet) > 1 else ():
        label = labels.get(vehicle) or ""
        name = f" ({label:.40})" if label and not label.isdigit() else ""
        lines.append(f"  Vehicle {vehicle + 1}{name}: {_run(own)}")
    return "\n".join(map(printable, dict.fromkeys(lines)))


def _run(routes: list[Route]) -> str:
    """The distance, duration and speed of these routes, in words."""
    metres = sum(_length(route.xy) for route in routes)
    under_way = sum(route.t[-1] - route.t[0] for route in routes)
    pieces = f", in {len(routes)} segments" * (len(routes) > len({r.vehicle for r in routes}))
    return (
        f"{metres:,.0f} m in {duration_of(routes):,.0f} s at {metres / under_way:.3g} m/s{pieces}"
    )


def _length(xy: Array) -> float:
    """The length in metres, over steps long enough that the rounding of fixes adds nothing."""
    along = distance_along(xy)
    if len(xy) < 3 or np.median(np.diff(along)) > _STEP / 4:
        return along[-1]
    rows = np.searchsorted(along, np.arange(0, along[-1], _STEP))
    return distance_along(xy[[*rows, -1]])[-1]
