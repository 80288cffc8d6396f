"""A mission file's possible sequences of waypoints (itineraries), and their common part.

Autopilots and their versions differ, so a reader lists every itinerary that its file may give.
One rule then holds: the risk gets credit only for what they all fly, and the safety rules are
checked on each of them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import shapely

from mcmlib import InputError, Vehicle
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along
from mcmsurvey.read.limits import MAX_EXTENT, MAX_FIXES, at_most
from mcmsurvey.read.notes import note
from mcmsurvey.read.records import Feature
from mcmsurvey.verdict.follower import Helm, Mission, breach_time

# A check takes time in proportion to the distance flown. So loops are followed until they have
# added this many metres, and for three laps each after that. Fewer laps can only raise the risk.
REPEATED_METRES = 80e3
SHORTEST_LEG = 20.0  # m; a shorter leg counts as this long there, for the turn at its end

_FENCE_DETAIL = 0.01  # m; finer detail of a fence is dropped
_SAME_LAUNCH = 5.0  # m between a file's home and the vehicle's start; about a GPS fix's error
_PAST_THE_FENCE = 0.2  # m; enough for the follower to be seen to breach it


@dataclass(frozen=True, eq=False)
class Itinerary:
    """One way in which a file may be flown, with its jumps and repeats followed.

    Each array has a row for each waypoint, in the order flown.
    """

    places: Array  # NaN stands for the launch, wherever that will be
    items: np.ndarray  # which of the file's items it is; the same on every lap
    speeds: Array  # m/s on the way there; NaN for the vehicle's own
    waits: Array  # s
    radii: Array  # m within which it is reached; 0 where the helm's capture radius holds
    helms: dict[int, Helm]  # by the waypoint from which each steers
    shortened_from: int | None = None  # the waypoint after which laps are left out
    endless_from: int | None = None  # the waypoint after which it only repeats itself, for ever

    def legs(self) -> list[tuple]:
        """A key for each leg, which is equal in every lap and itinerary that flies that leg."""
        return list(pairwise(zip(self.items.tolist(), *self.places.T.tolist(), strict=True)))

    def first(self, count: int) -> "Itinerary":
        """The first `count` waypoints, as an itinerary that ends there."""
        columns = (self.places, self.items, self.speeds, self.waits, self.radii)
        places, items, speeds, waits, radii = (column[:count] for column in columns)
        helms = {start: helm for start, helm in self.helms.items() if start < count}
        return Itinerary(places, items, speeds, waits, radii, helms)

    def fingerprint(self) -> tuple:
        """Equal for itineraries that are flown alike."""
        columns = (self.places, self.speeds, self.waits, self.radii)
        loops = (self.shortened_from, self.endless_from)
        return *(column.tobytes() for column in columns), *self.helms.items(), *loops


@dataclass(frozen=True, eq=False)
class Orders:
    """A mission file's itineraries, home and fences, in the file's own coordinates."""

    itineraries: Sequence[Itinerary]
    home: Array | None = None
    fences: list[Feature] = field(default_factory=list)
    returns_on_breach: bool = False  # whether a breach of the fences may send the vehicle home
    on_request: Sequence[Itinerary] = ()  # flown only if somebody asks for them under way

    def routes(self, vehicle: Vehicle, to_local: Callable[[Array], Array]) -> list[Mission]:
        """What this vehicle surely flies, in metres and from time 0, as a mission for each helm.

        If it may fly anything else, the missions carry all the itineraries as `alternatives`.
        """
        local = [_in_metres(itinerary, vehicle, to_local) for itinerary in self.itineraries]
        places = np.vstack([itinerary.places for itinerary in local])
        places = places[~np.isnan(places[:, 0])]
        fenced_off = self._fenced_off(places, to_local)
        home = self._plausible_home(places[0], fenced_off, to_local)
        launches = _launches(home, vehicle, places[0])
        placed = (_launched_at(launch, itinerary) for launch in launches for itinerary in local)
        possible = _distinct(placed)

        # Only a home that the file states is sure: a start may be that of a later survey.
        candidates = possible if home is not None else list(map(_before_return, local))
        sure = _surely_flown(
            [_scored_laps(one, vehicle) for one in candidates],
            [_until_breach(one, fenced_off) for one in possible],
        )
        if len(possible) > 1 and not distance_along(sure.places)[-1]:
            raise InputError(
                "Autopilots differ on its very first leg, so none of it is surely flown. Begin "
                "with two plain waypoints."
            )
        if not np.allclose(sure.speeds[1:], vehicle.speed):
            note(
                "It is scored at the speeds that it commands, not at the vehicle's "
                f"{vehicle.speed:g} m/s."
            )

        def missions_of(itinerary: Itinerary) -> list[Mission]:
            return [
                replace(
                    mission,
                    home=home,
                    fenced_off=fenced_off,
                    returns_on_breach=self.returns_on_breach,
                )
                for mission in _missions(itinerary)
            ]

        missions = missions_of(sure)
        possible = _distinct(possible + [_in_metres(i, vehicle, to_local) for i in self.on_request])
        credited = _within_the_fence(missions)
        if credited == missions and [one.fingerprint() for one in possible] == [sure.fingerprint()]:
            return missions
        metres = sum(distance_along(mission.xy)[-1] for mission in credited)
        note(
            f"The risk and the path time count {metres:,.0f} m that are surely flown. The safety "
            "rules are checked on all that may be flown."
        )
        alternatives = tuple(tuple(missions_of(itinerary)) for itinerary in possible)
        return [replace(mission, alternatives=alternatives) for mission in credited]

    def _fenced_off(self, xy: Array, to_local: Callable[[Array], Array]) -> tuple:
        """The polygons, in metres, that the file's own fences forbid to a mission through `xy`."""
        shapes: dict[str, list] = {"fence": [], "exclusion": []}
        for fence in self.fences:
            shell, *holes = map(to_local, fence.rings)
            polygon = shapely.Polygon(shell, holes).simplify(_FENCE_DETAIL, preserve_topology=False)
            shapes[fence.kind].append(shapely.make_valid(polygon))
        if shapes["fence"]:
            around = shapely.box(*xy.min(axis=0) - 2 * MAX_EXTENT, *xy.max(axis=0) + 2 * MAX_EXTENT)
            shapes["exclusion"].append(around.difference(shapely.union_all(shapes["fence"])))
        return tuple(shapes["exclusion"])

    def _plausible_home(
        self, first: Array, fenced_off: tuple, to_local: Callable[[Array], Array]
    ) -> Array | None:
        """The home in metres; None if no launch can be there, as when it is another mission's."""
        if self.home is None:
            return None
        home = to_local(self.home[None])[0]
        far_away = np.hypot(*(home - first)) > MAX_EXTENT
        return None if far_away or any(shapely.contains_xy(fenced_off, *home)) else home


def limit_steps(count: float) -> None:
    """Refuse a mission that is too long to follow, even with its loops shortened."""
    mend = "Lower the counts of its jumps and repeats, or cut it up."
    at_most(MAX_FIXES, count, "or more steps once its jumps and repeats are followed", mend)


def _in_metres(
    itinerary: Itinerary, vehicle: Vehicle, to_local: Callable[[Array], Array]
) -> Itinerary:
    """With its places in the area's metres, and the vehicle's speed where it commands none."""
    places = itinerary.places.copy()
    if (stated := ~np.isnan(places[:, 0])).any():
        places[stated] = to_local(places[stated])
        longest = np.diff(distance_along(places[stated])).max(initial=0)
        mend = "Check the order of latitude and longitude there, and the home position."
        at_most(2 * MAX_EXTENT / 1e3, longest / 1e3, "km in one leg", mend)
    speeds = np.nan_to_num(itinerary.speeds, nan=vehicle.speed)
    return replace(itinerary, places=places, speeds=speeds)


def _distinct(itineraries: Iterable[Itinerary]) -> list[Itinerary]:
    return list({itinerary.fingerprint(): itinerary for itinerary in itineraries}.values())


def _launches(home: Array | None, vehicle: Vehicle, first_waypoint: Array) -> list[Array]:
    """Where a return to launch may go. An autopilot takes for home the place where it was armed."""
    if vehicle.start is None:
        return [first_waypoint if home is None else home]
    start = np.array(vehicle.start)
    if home is None:
        return [start]
    return [home] if np.hypot(*(start - home)) <= _SAME_LAUNCH else [home, start]


def _launched_at(launch: Array, itinerary: Itinerary) -> Itinerary:
    places = np.where(np.isnan(itinerary.places), launch, itinerary.places)
    return replace(itinerary, places=places)


def _before_return(itinerary: Itinerary) -> Itinerary:
    """The itinerary until it first heads for the launch."""
    returns = np.flatnonzero(np.isnan(itinerary.places[:, 0]))
    if not len(returns):
        return itinerary
    note("It states no home at which it could be launched, so its return earns no credit.")
    return itinerary.first(returns[0])


def _scored_laps(itinerary: Itinerary, vehicle: Vehicle) -> Itinerary:
    """The itinerary, with an endless loop ended before it flies any leg again."""
    count = len(itinerary.places)
    if itinerary.endless_from is not None:
        legs, count = itinerary.legs(), itinerary.endless_from + 1
        flown = set(legs[: itinerary.endless_from])
        for leg in legs[itinerary.endless_from :]:
            if leg in flown:
                break
            flown.add(leg)
            count += 1
    if vehicle.uncertainty.drift and itinerary.shortened_from is not None:
        # What follows laps that are left out is flown with more drift than its distance shows.
        count = min(count, itinerary.shortened_from + 1)
    return itinerary.first(count)


def _until_breach(itinerary: Itinerary, fenced_off: tuple) -> Itinerary:
    """The itinerary to the end of the first leg that breaches the fence, which may stop it."""
    indices = np.arange(len(itinerary.places), dtype=float)  # in place of times, to find the leg
    breach = breach_time(Route(itinerary.places, indices), fenced_off) if len(indices) else None
    return itinerary if breach is None else itinerary.first(math.ceil(breach) + 1)


def _surely_flown(candidates: list[Itinerary], possible: list[Itinerary]) -> Itinerary:
    """The longest beginning of a candidate whose legs all the possible itineraries fly as often.

    Each leg gets the highest of its speeds, which leaves the sonar the least time, and each
    waypoint the widest of its capture radii.
    """
    if len(possible) == 1:
        return min(candidates, key=lambda candidate: len(candidate.places))
    passes: dict[tuple, list[list[tuple]]] = defaultdict(lambda: [[] for _ in possible])
    for k, itinerary in enumerate(possible):
        ends = zip(itinerary.legs(), itinerary.speeds[1:], itinerary.radii[1:], strict=True)
        for leg, speed, radius in ends:
            passes[leg][k].append((speed, radius))
    from_launch = max(itinerary.speeds[:1].max(initial=0) for itinerary in possible)

    def common_part(candidate: Itinerary) -> Itinerary:
        speeds, radii = candidate.speeds.copy(), candidate.radii.copy()
        speeds[:1] = from_launch
        flown: Counter[tuple] = Counter()
        for end, leg in enumerate(candidate.legs(), 1):
            if any(len(own) <= flown[leg] for own in passes[leg]):
                break
            this_pass = [own[flown[leg]] for own in passes[leg]]
            speeds[end], radii[end] = map(max, zip(*this_pass, strict=True))
            flown[leg] += 1
        return replace(candidate, speeds=speeds, radii=radii).first(flown.total() + 1)

    return max(map(common_part, candidates), key=lambda part: distance_along(part.places)[-1])


def _missions(itinerary: Itinerary) -> Iterator[Mission]:
    """The itinerary on a clock. It is cut where the helm changes, and where the clock is lost."""
    xy, waits = itinerary.places, itinerary.waits
    if len(xy) < 2:
        return
    lengths = np.diff(distance_along(xy))
    under_way = lengths / itinerary.speeds[1:]
    departures = np.cumsum(np.append(0, under_way) + waits)
    arrivals = np.append(0, departures[:-1] + under_way)
    # Each waypoint has two rows, its arrival and its departure. Those that take no time go.
    times = np.column_stack([arrivals, departures]).ravel()
    takes_time = np.column_stack([np.append(True, lengths > 0), waits > 0]).ravel()

    loops = {itinerary.shortened_from, itinerary.endless_from}
    untimed_from = min((start for start in loops if start is not None), default=len(xy))
    starts = sorted(start for start in {*itinerary.helms, untimed_from} if start < len(xy))
    helm = itinerary.helms[0]
    for first, last in pairwise([*starts, len(xy) - 1]):
        helm = itinerary.helms.get(first, helm)
        if not lengths[first:last].any():
            continue
        begins = 2 * first + 1 if first else 0  # a later part begins when the wait is over
        rows = begins + np.flatnonzero(np.append(True, takes_time[begins + 1 : 2 * last + 2]))
        yield Mission(
            xy[rows // 2],
            times[rows],
            helm=helm,
            radii=itinerary.radii[rows // 2],
            launch_speed=float(itinerary.speeds[0]),
            untimed=first >= untimed_from,
            endless=itinerary.endless_from is not None,
        )


def _within_the_fence(missions: list[Mission]) -> list[Mission]:
    """The missions, ended just beyond the place where their legs breach their own fence."""
    for k, mission in enumerate(missions):
        if (breach := breach_time(mission, mission.fenced_off)) is None:
            continue
        along = distance_along(mission.xy)
        beyond = mission.helm.capture_radius + _PAST_THE_FENCE  # the follower stops that short
        end = np.interp(np.interp(breach, mission.t, along) + beyond, along, mission.t)
        cut = mission.until(float(end))
        radii = None if cut.radii is None else np.append(cut.radii[: len(cut.xy) - 1], 0)
        return [*missions[:k], replace(cut, radii=radii)]
    return missions
