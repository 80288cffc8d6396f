"""Putting a log's segments on a common time axis, so that no vehicle's segments overlap."""

from dataclasses import replace

from mcmlib import InputError
from mcmlib.model.route import Route, distance_along
from mcmsurvey.read.cleaning.duplicates import Segment
from mcmsurvey.read.limits import MAX_DURATION, MAX_TRACK, at_most
from mcmsurvey.read.notes import about


def on_one_timeline(found: list[Segment]) -> list[Route]:
    """Routes from time 0. One that has no times, or whose clock restarts, follows the last."""
    if not found:
        raise InputError("The vehicle never gets under way in this track. Give a longer one.")
    found = sorted(found, key=lambda one: (not one.dated, one.route.t[0] * one.dated))
    first = {
        kind: min((s.route.t[0] for s in found if s.dated == kind), default=0)
        for kind in (False, True)
    }
    routes, finished = [], {one.route.vehicle: 0.0 for one in found}
    for one in found:
        route, begins = one.route, one.route.t[0] - first[one.dated]
        if one.dated and begins < finished[route.vehicle] - 1:
            with about(one.path):
                raise InputError(
                    "It overlaps another segment in time, and one vehicle cannot fly both. If "
                    "these are several vehicles, give --vehicles with a file for each, or "
                    "--columns vehicle=NAME. If only one was flown, choose it with --line NAME."
                )
        routes.append(replace(route, t=route.t - route.t[0] + max(begins, finished[route.vehicle])))
        finished[route.vehicle] = routes[-1].t[-1]
    with about("The track"):
        mend = "Check its positions and times, or cut it up."
        length = sum(distance_along(route.xy)[-1] for route in routes)
        at_most(MAX_TRACK / 1e3, length / 1e3, "km", mend)
        hours = sum(route.t[-1] - route.t[0] for route in routes) / 3600
        at_most(MAX_DURATION / 3600, hours, "hours", mend)
    return routes
