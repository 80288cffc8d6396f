"""What a mission file tells the autopilot, once its jumps and repeats are followed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from mcmlib.model.equations import Array
from mcmlib.model.route import distance_along
from mcmsurvey.read.limits import MAX_EXTENT, MAX_FIXES, at_most
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Feature
from mcmsurvey.verdict.follower import Helm, Mission

_PLAIN = 0.01  # m; finer detail of a fence is dropped


@dataclass(frozen=True, eq=False)
class Orders:
    """Goes with a line of waypoints. Each array has a value for each of them."""

    helms: dict[int, Helm]  # by the waypoint from which each steers
    speeds: Array  # m/s on the way there, NaN where none is commanded
    waits: Array | None = None  # s
    radii: Array | None = None  # m, 0 where the helm's holds
    home: Array | None = None  # in the file's coordinates, as are the fences
    fences: list[Feature] = field(default_factory=list)

    def routes(self, xy: Array, speed: float, to_local: Callable[[Array], Array]) -> list[Mission]:
        """The missions through these waypoints, from time 0, for a vehicle of this speed."""
        legs = np.diff(distance_along(xy))
        mend = "Check the order of latitude and longitude there, and the home position."
        at_most(2 * MAX_EXTENT / 1e3, legs.max(initial=0) / 1e3, "km in one leg", mend)
        speeds = np.nan_to_num(self.speeds[1:], nan=speed)
        if not np.allclose(speeds, speed):
            note(
                f"It is scored at the speeds that it commands, not at the vehicle's {speed:g} m/s."
            )
        waits, radii = (np.zeros(len(xy)) if a is None else a for a in (self.waits, self.radii))
        left = np.cumsum(np.append(0, legs / speeds) + waits)
        # Each waypoint twice, as the vehicle arrives and as it leaves, then only what takes time.
        times = np.column_stack([np.append(0, left[:-1] + legs / speeds), left]).ravel()
        takes_time = np.column_stack([np.append(True, legs > 0), waits > 0]).ravel()
        fenced_off = self._fenced_off(xy, to_local)
        home = None if self.home is None else to_local(self.home[None])[0]
        if home is not None and (
            np.hypot(*(home - xy[0])) > MAX_EXTENT or any(shapely.contains_xy(fenced_off, *home))
        ):
            home = None  # left over from another mission: no launch can be there
        missions = []
        for first, last in zip(self.helms, [*list(self.helms)[1:], len(xy) - 1], strict=True):
            begins = 2 * first + bool(first)
            kept = begins + np.flatnonzero(np.append(True, takes_time[begins + 1 : 2 * last + 2]))
            if legs[first:last].any():
                rules = (self.helms[first], radii[kept // 2], home, fenced_off)
                missions.append(Mission(xy[kept // 2], times[kept], 0, None, *rules))
        return missions

    def _fenced_off(self, xy: Array, to_local: Callable[[Array], Array]) -> tuple:
        shapes: dict[str, list] = {"fence": [], "exclusion": []}
        for fence in self.fences:
            shell, *holes = map(to_local, fence.rings)
            polygon = shapely.Polygon(shell, holes).simplify(_PLAIN, preserve_topology=False)
            shapes[fence.kind].append(shapely.make_valid(polygon))
        if shapes["fence"]:
            around = shapely.box(*xy.min(axis=0) - 2 * MAX_EXTENT, *xy.max(axis=0) + 2 * MAX_EXTENT)
            shapes["exclusion"].append(around.difference(shapely.union_all(shapes["fence"])))
        return tuple(shapes["exclusion"])


def limit_steps(count: float) -> None:
    mend = "Lower the counts of its jumps and repeats, or cut it up."
    at_most(MAX_FIXES, count, "or more steps once its jumps and repeats are followed", mend)
