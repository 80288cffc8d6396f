"""From a plan to the folder that goes to sea: track, missions, map and summary."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmlib import __version__
from mcmlib.interrupts import interruptible
from mcmsurvey.planner.waypoints import waypoints
from mcmsurvey.read.limits import MISSION_ITEMS
from mcmsurvey.read.source import PathLike
from mcmsurvey.show.chart import map_png
from mcmsurvey.verdict.check import sensitivity_as_json
from mcmsurvey.verdict.follower import launch_heading
from mcmsurvey.write.fence import fence_round
from mcmsurvey.write.folder import publish
from mcmsurvey.write.missions import check_max_items, mission_files

if TYPE_CHECKING:
    from mcmsurvey.planner.search import Plan

FORMAT = 1  # of summary.json and track.csv


@interruptible()
def write_survey(
    plan: "Plan", folder: PathLike, *, title: str | None = None, max_items: int = MISSION_ITEMS
) -> dict[str, Any]:
    """Write what `mcm plan` writes, in place of an earlier survey, and return its summary.

    The missions are certified both as straight legs and as a vehicle flies them.

    Args:
        plan: From `mcm.plan`.
        folder: Made if need be. Files that are no part of a survey stay.
        title: Heads the map, as plain text.
        max_items: A MAVLink mission of more items is split into parts.
    """
    check_max_items(max_items)
    scenario, mission = plan.scenario, waypoints(plan)
    projection = scenario.area.projection
    ways = zip(mission.routes, mission.flown.routes, strict=True)
    fences = [
        fence_round(scenario, [legs.xy, flown.xy]) if projection else [] for legs, flown in ways
    ]
    texts = mission_files(plan.track, mission.routes, max_items, fences)
    headings = [launch_heading(plan.task, route) for route in mission.routes]
    files = {name: text.encode() for name, text in texts.items()}
    files["map.png"] = map_png(plan.task, plan.track, title)
    summary = {
        "format": FORMAT,
        "mcmlib": __version__,
        "path_time_s": plan.path_time,
        "requested_risk": scenario.risk,
        "risk": plan.risk,
        "risk_bound": plan.risk_bound,
        "confidence": plan.confidence,
        **({} if plan.risk_before is None else {"risk_before": plan.risk_before}),
        **sensitivity_as_json(plan.sensitivity, plan.risk_p90),
        "lawnmower_time_s": plan.lawnmower_time,
        "closest_approach_m": plan.closest_approach,
        "area_m2": scenario.area.size,
        "seed": int(plan.seed),
        "origin": None if projection is None else dataclasses.asdict(projection),
        "stay_inside": bool(scenario.stay_inside),
        "clearance_m": scenario.clearance,
        "separation_m": scenario.separation,
        "mission": {
            "waypoints": [len(route.xy) for route in mission.routes],
            "path_time_s": mission.path_time,
            "risk": mission.risk,
            "risk_bound": mission.risk_bound,
            "launch_course_deg": [round(90 - math.degrees(h), 1) % 360 for h in headings],
            "flown": mission.flown.as_json(),
        },
        "vehicles": [dataclasses.asdict(vehicle) for vehicle in scenario.vehicles],
    }
    return publish(Path(folder), files, summary)
