"""Tracks from missions and logs: any number of files, for one vehicle or a fleet."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from mcmlib.errors import InputError, whole_number
from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, distance_along
from mcmlib.model.scenario import MAX_VEHICLES, Scenario
from mcmlib.survey.read.areas import beside, refuse_if_far
from mcmlib.survey.read.formats import read_drawing
from mcmlib.survey.read.limits import MAX_DURATION, MAX_FIXES, MAX_TRACK, at_most
from mcmlib.survey.read.notes import about, note, printable
from mcmlib.survey.read.records import Feature
from mcmlib.survey.read.sense.stretches import stretches, without_jitter
from mcmlib.survey.read.source import PathLike, Source, read_bytes

_DRAWN = 20  # a line of no more points than this is no log
_SAME = 0.05  # m between one position as two formats round it
_CALENDAR = 1e8  # s; a later time counts from 1970, an earlier one from the start of a survey


class _Line(NamedTuple):
    """A line of a file, in the area's metres."""

    path: Path
    feature: Feature
    xy: Array
    heading: Array | None
    vehicle: str | None  # as the file names it
    to_local: Callable[[Array], Array]


def read_track(
    paths: PathLike | Sequence[PathLike], scenario: Scenario, *, crs: str | None = None
) -> list[Route]:
    """The searched stretches in one file or several, ready for `mcm.check`."""
    flown_by, routes = read_flown(paths, scenario, crs)
    if (count := len(flown_by.vehicles)) > len(scenario.vehicles):
        raise InputError(f"This is the track of {count} vehicles. Give vehicles={count}.")
    return routes


def read_flown(
    paths: PathLike | Sequence[PathLike], scenario: Scenario, crs: str | None
) -> tuple[Scenario, list[Route]]:
    """The routes, and the scenario: if it has one vehicle and they have more, with copies of it."""
    files = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not files or len({file.resolve() for file in files}) < len(files):
        raise InputError("Give at least one track, and each only once: twice would count double.")
    if all(re.search(r"(?i)part\d", file.stem) for file in files):  # so that part10 follows part9
        files.sort(key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(9), str(file)))
    lines = [line for file in files for line in _lines(file, scenario.area, crs)]
    _refuse_copies(lines)
    vehicles = _vehicles(lines, len(scenario.vehicles))
    if (count := max(vehicles) + 1) > len(scenario.vehicles):
        if len(scenario.vehicles) > 1:
            raise InputError(
                f"The track is of {count} vehicles, but the scenario has "
                f"{len(scenario.vehicles)}. Give the --vehicles or --config that it was made with."
            )
        scenario = scenario.replace(vehicles=count)
    return scenario, _on_one_clock(lines, vehicles, scenario)


def _lines(path: Path, area: Area, crs: str | None) -> list[_Line]:
    with about(path):
        drawing = read_drawing(Source(path, read_bytes(path), True, bool(area.projection)))
        features = [
            f for f in drawing.features if f.kind in ("line", "log") and len(f.rings[0]) > 1
        ]
        if not features:
            raise InputError("It holds no line of two or more positions. Give a mission or a log.")
        if left_out := len(drawing.features) - len(features):
            note(f"Lone positions and polygons are not tracks, and are left out: {left_out}.")
        at_most(MAX_FIXES, len(drawing.points), "positions", "Thin it out, or cut it up.")
        coordinates = beside(area, drawing, crs)
        in_name = re.search(r"(?i)vehicle[-_ ]?(\d+)", path.stem)
        to_local = partial(coordinates.to_local, projection=area.projection)
        lines = []
        for feature in features:
            xy = to_local(feature.rings[0])
            heading = None
            if feature.courses_deg is not None:
                north = np.pi / 2 if drawing.north_is_y else _north(xy, area)
                heading = np.unwrap(north - np.radians(feature.courses_deg))
            vehicle = feature.properties.get("vehicle", in_name and in_name[1])
            lines.append(_Line(path, feature, xy, heading, vehicle and str(vehicle), to_local))
        refuse_if_far(shapely.linestrings(np.vstack([line.xy for line in lines])), area)
        return lines


def _refuse_copies(lines: list[_Line]) -> None:
    """A survey's folder holds one track in several formats, and each would count as a pass."""
    firsts = {line.path: line for line in reversed(lines)}.values()
    for later, one in combinations(firsts, 2):
        if one.path.suffix.lower() == later.path.suffix.lower():
            continue
        names = printable(f"{one.path} and {later.path}")
        if one.xy.shape == later.xy.shape and np.abs(one.xy - later.xy).max() < _SAME:
            raise InputError(f"{names} hold the same track, which would count double. Give one.")
        if np.abs(one.xy[0] - later.xy[0]).max() < _SAME:
            note(f"{names} are scored as two passes. If they are one survey, give only one.")


def _north(xy: Array, area: Area) -> Array | float:
    """The heading of true north, which turns away from y east and west of the origin."""
    if area.projection is None:
        return np.pi / 2
    south = area.projection.to_geographic(xy) - (0, 1e-5)
    dx, dy = (xy - area.projection.to_local(np.maximum(south, (-180, -90)))).T
    return np.arctan2(dy, dx)


def _vehicles(lines: list[_Line], fleet_size: int) -> list[int]:
    """The place in the fleet of the vehicle that flew each line."""
    labels = [line.vehicle for line in lines]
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


def _on_one_clock(lines: list[_Line], vehicles: list[int], scenario: Scenario) -> list[Route]:
    """Routes from time 0. One that has no times, or whose clock restarts, follows the last."""
    found = []
    for line, vehicle in zip(lines, vehicles, strict=True):
        with about(line.path):
            speed = scenario.vehicles[vehicle].speed
            found += [(replace(r, vehicle=vehicle), line) for r in _routes(line, speed)]
    if not found:
        raise InputError("The vehicle never gets under way in this track. Give a longer one.")
    starts = np.array([route.t[0] for route, _ in found])
    if (starts > _CALENDAR).all():
        found.sort(key=lambda pair: pair[0].t[0])
    routes, finished = [], dict.fromkeys(vehicles, 0.0)
    for route, line in found:
        dated = route.t[0] > _CALENDAR
        begins = route.t[0] - starts[(starts > _CALENDAR) == dated].min()
        if dated and begins < finished[route.vehicle] - 1 and (starts > _CALENDAR).all():
            with about(line.path):
                raise InputError(
                    "It overlaps another stretch in time, and one vehicle cannot fly both. "
                    "Give --vehicles with a file for each, or remove what is logged twice."
                )
        routes.append(replace(route, t=route.t - route.t[0] + max(begins, finished[route.vehicle])))
        finished[route.vehicle] = routes[-1].t[-1]
    with about("The track"):
        mend = "Check its positions and times, or cut it up."
        length = sum(distance_along(route.xy)[-1] for route in routes)
        at_most(MAX_TRACK / 1e3, length / 1e3, "km", mend)
        at_most(MAX_DURATION / 3600, sum(np.ptp(route.t) for route in routes) / 3600, "hours", mend)
    return routes


def _routes(line: _Line, speed: float) -> list[Route]:
    if line.feature.orders is not None:
        return line.feature.orders.routes(line.xy, speed, line.to_local)
    if line.feature.kind == "log":
        return stretches(line.xy, line.feature.times, line.heading, speed)
    legs = np.diff(distance_along(line.xy))
    commanded = (
        np.full(len(line.xy), np.nan) if line.feature.speeds is None else line.feature.speeds
    )
    speeds = np.nan_to_num(commanded[1:], nan=speed)
    if not np.allclose(speeds, speed):
        note(f"It is scored at the speeds that it commands, not at the vehicle's {speed:g} m/s.")
    moved = np.append(True, legs > 0)
    route = Route(line.xy[moved], np.append(0, np.cumsum(legs / speeds))[moved])
    if line.feature.speeds is None and len(route.xy) > _DRAWN:
        # A log that went through a map program comes out as a plain line, jitter and all.
        return without_jitter([route], speed)
    return [route] if legs.any() else []
