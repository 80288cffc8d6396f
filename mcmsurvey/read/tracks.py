"""Tracks from missions and logs: any number of files, for one vehicle or a fleet."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.errors import InputError, instance, whole_number
from mcmlib.interrupts import interruptible
from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmlib.model.route import Route
from mcmlib.model.scenario import MAX_VEHICLES, Scenario
from mcmsurvey.read.areas import beside, refuse_if_far
from mcmsurvey.read.formats import read_drawing
from mcmsurvey.read.limits import limit_positions, limit_stretches
from mcmsurvey.read.moos_frame import MoosFrame
from mcmsurvey.read.notes import about, note, printable
from mcmsurvey.read.records import Drawing, Feature
from mcmsurvey.read.sense.copies import Stretch, once_each
from mcmsurvey.read.sense.degrees import in_degrees
from mcmsurvey.read.sense.passages import Findings, Passage, passages_in
from mcmsurvey.read.sense.stretches import legs_as_routes, stretches
from mcmsurvey.read.sense.timeline import on_one_clock
from mcmsurvey.read.source import PathLike, Source, read_bytes
from mcmsurvey.read.table.header import Columns, parse_columns
from mcmsurvey.read.table.points import points_as_log
from mcmsurvey.read.understood import describe_track

_SAME = 0.05  # m between one position as two formats round it


class Reading(NamedTuple):
    scenario: Scenario  # if it had one vehicle and the track has more, with copies of it
    routes: list[Route]
    understood: str  # the columns used, and each vehicle's distance, duration and speed


class _Line(NamedTuple):
    path: Path
    feature: Feature
    passage: Passage
    to_local: Callable[[Array], Array]


@interruptible()
def read_track(
    paths: PathLike | Sequence[PathLike],
    scenario: Scenario,
    *,
    crs: str | None = None,
    columns: Columns = None,
) -> list[Route]:
    """The searched stretches in one file or several, in metres and seconds, ready for `mcm.check`.

    Args:
        paths: Missions or logs, scored as one survey.
        scenario: The area that they go with, and the vehicles that ran them.
        crs: The system of files that state none, such as "EPSG:32631", or "local" for metres.
        columns: Which column of a table is which, by name or number: {"time": "tow", "lat": 3},
            or "time=tow,lat=3". The roles are time, lat, lon, x, y, heading, speed and vehicle,
            and "none" says that there is no such column.
    """
    reading = read_flown(paths, scenario, crs, columns)
    if (count := len(reading.scenario.vehicles)) > len(scenario.vehicles):
        raise InputError(f"This is the track of {count} vehicles. Give vehicles={count}.")
    return reading.routes


def read_flown(
    paths: PathLike | Sequence[PathLike],
    scenario: Scenario,
    crs: str | None,
    columns: Columns = None,
    of_any_fleet: bool = False,
) -> Reading:
    """One vehicle stands for any number like it; with `of_any_fleet`, so do several like ones."""
    instance("The scenario", scenario, Scenario)
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not files or len({file.resolve() for file in files}) < len(files):
        raise InputError("Give at least one track, and each only once: twice would count double.")
    if all(re.search(r"(?i)part\d", file.stem) for file in files):  # so that part10 follows part9
        files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(9), str(file)))
    named, findings = parse_columns(columns), {file: Findings({}, {}) for file in files}
    lines = [line for file in files for line in _lines(file, scenario, crs, named, findings[file])]
    _refuse_two_formats(lines)
    vehicles = _vehicles(lines, len(scenario.vehicles))
    kinds = set(scenario.vehicles) if of_any_fleet else scenario.vehicles
    if len(kinds) > 1 and max(vehicles) >= len(scenario.vehicles):
        raise InputError(
            f"The track is of {max(vehicles) + 1} vehicles, but the scenario has "
            f"{len(scenario.vehicles)}. Give the --vehicles or --config that it was made with."
        )
    found = once_each(list(_stretches(lines, vehicles, scenario)))
    routes = on_one_clock(found)
    if (count := max(route.vehicle for route in routes) + 1) > len(scenario.vehicles):
        scenario = scenario.replace(vehicles=count)
    labels = {vehicle: line.passage.label for line, vehicle in zip(lines, vehicles, strict=True)}
    used = {file: one.used for file, one in findings.items()}
    untimed = any(not one.timed and not one.is_mission for one in found)
    return Reading(scenario, routes, describe_track(routes, labels, used, untimed))


def _lines(
    path: Path, scenario: Scenario, crs: str | None, columns: Mapping[str, str], findings: Findings
) -> list[_Line]:
    area = scenario.area
    with about(path):
        source = Source(path, read_bytes(path), True, area.projection is not None, columns)
        drawing = in_degrees(points_as_log(read_drawing(source), columns), area.projection)
        del source  # with its text and its parsed tree
        features = [
            f for f in drawing.features if f.kind in ("line", "log") and len(f.rings[0]) > 1
        ]
        if not features or len(drawing.points) < 2:
            raise InputError("It holds no line of two or more positions. Give a mission or a log.")
        findings.leave_out("Lone positions and polygons", len(drawing.features) - len(features))
        findings.used.update(drawing.named)
        limit_positions(len(drawing.points), as_track=True)
        limit_stretches(len(features))
        to_local = _way_in(drawing, area, crs)
        sizes = np.cumsum([len(feature.rings[0]) for feature in features])
        xy = to_local(np.vstack([feature.rings[0] for feature in features]))
        refuse_if_far(shapely.multipoints(_nearest(xy, area)), area)
        north = partial(_north, area=None if drawing.north_is_y else area)
        in_name = re.search(r"(?i)vehicle[-_ ]?(\d+)", path.stem)
        lines = []
        for feature, own in zip(features, np.split(xy, sizes[:-1]), strict=True):
            label = feature.properties.get("vehicle", in_name and in_name[1])
            if feature.orders is None:
                heeded = replace(feature, logged=feature.logged.heeding(columns))
                passages = list(passages_in(heeded, own, north, scenario, findings))
            else:  # the autopilot goes wherever it is sent
                passages = [Passage(to_local(feature.rings[0], blanks=False))]
            for passage in passages:
                passage = passage._replace(label=passage.label or (label and str(label)))
                lines.append(_Line(path, feature, passage, partial(to_local, blanks=False)))
            limit_stretches(len(lines))
        findings.tell()
        if not lines:
            raise InputError("It holds no line of two or more sound positions. Check --crs.")
        return lines


def _way_in(drawing: Drawing, area: Area, crs: str | None) -> Callable[..., Array]:
    """From a file's coordinates to the area's metres, with NaN for what is no position."""
    coordinates, projection = beside(area, drawing, crs), area.projection

    def to_local(points: Array, blanks: bool = True) -> Array:
        if drawing.in_moos_frame and coordinates.crs is None and projection is not None:
            return projection.to_local(
                MoosFrame(projection.lon, projection.lat).to_geographic(points)
            )
        return coordinates.to_local(points, projection, blanks)

    return to_local


def _nearest(xy: Array, area: Area) -> Array:
    centre = np.reshape(area.shape.bounds, (2, 2)).mean(axis=0)
    return xy[[np.nan_to_num(np.hypot(*(xy - centre).T), nan=np.inf).argmin()]]


def _north(xy: Array, area: Area | None) -> Array:
    """The heading of true north, which turns away from y east and west of the origin."""
    if area is None or area.projection is None:
        return np.full(len(xy), np.pi / 2)
    south = area.projection.to_geographic(xy) - (0, 1e-5)
    dx, dy = (xy - area.projection.to_local(np.maximum(south, (-180, -90)))).T
    return np.arctan2(dy, dx)


def _refuse_two_formats(lines: list[_Line]) -> None:
    """A survey's folder holds one track in several formats, and each would count as a pass."""
    firsts = {line.path: line for line in reversed(lines)}.values()
    for later, one in combinations(firsts, 2):
        if one.path.suffix.lower() == later.path.suffix.lower():
            continue
        if one.feature.orders is None and later.feature.orders is None:
            continue  # then the copy is left out
        names, xy, other = (
            printable(f"{one.path} and {later.path}"),
            one.passage.xy,
            later.passage.xy,
        )
        if xy.shape == other.shape and np.abs(xy - other).max() < _SAME:
            raise InputError(f"{names} hold the same track, which would count double. Give one.")
        if np.abs(xy[0] - other[0]).max() < _SAME:
            note(f"{names} are scored as two passes. If they are one survey, give only one.")


def _vehicles(lines: list[_Line], fleet_size: int) -> list[int]:
    """The place in the fleet of the vehicle that flew each line."""
    labels = [line.passage.label for line in lines]
    if all(label is None for label in labels):
        if fleet_size == 1:
            return [0] * len(lines)
        labels = [re.sub(r"(?i)part\d+", "", str(line.path)) for line in lines]
        if len(set(labels)) not in (1, fleet_size):
            labels = [None]
    if None in labels:
        raise InputError(
            "It is unclear which vehicle flew which track. Give one file for each vehicle, "
            "or put vehicle1, vehicle2 and so on in every file's name."
        )
    names = list(dict.fromkeys(labels))
    whole_number("The number of vehicles in a track", len(names), 1, MAX_VEHICLES)
    numbers = [int(float(n)) for n in map(str, names) if re.fullmatch(r"\d{1,3}(\.0)?", n)]
    if len(numbers) == len(names) and max(numbers) <= MAX_VEHICLES:
        first = min(1, *numbers)  # some logs count from 0
        return [numbers[names.index(label)] - first for label in labels]
    return [names.index(label) for label in labels]


def _stretches(lines: list[_Line], vehicles: list[int], scenario: Scenario) -> Iterator[Stretch]:
    count = 0
    for (path, feature, passage, to_local), vehicle in zip(lines, vehicles, strict=True):
        speed = scenario.vehicles[min(vehicle, len(scenario.vehicles) - 1)].speed
        with about(path):
            if feature.orders is not None:
                routes = feature.orders.routes(
                    scenario.vehicles[min(vehicle, len(scenario.vehicles) - 1)], to_local
                )
            elif feature.kind == "log":
                routes = stretches(
                    passage.xy, passage.times, passage.heading, passage.speed or speed
                )
            else:
                routes = legs_as_routes(passage.xy, speed)
            limit_stretches(count := count + len(routes))
        for route in routes:
            timed, is_mission = passage.times is not None, feature.orders is not None
            yield Stretch(replace(route, vehicle=vehicle), path, timed, is_mission)
