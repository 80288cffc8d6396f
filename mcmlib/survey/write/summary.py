"""From a plan to the folder that goes to sea: track, missions, map and summary."""

import dataclasses
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcmlib import __version__
from mcmlib.model.route import Flown
from mcmlib.model.scenario import Scenario
from mcmlib.survey.planner.waypoints import waypoints
from mcmlib.survey.read.limits import MISSION_ITEMS
from mcmlib.survey.read.source import PathLike
from mcmlib.survey.write.chart import survey_map
from mcmlib.survey.write.folder import publish
from mcmlib.survey.write.missions import mission_files

if TYPE_CHECKING:
    from mcmlib.survey.planner.search import Plan

FORMAT = 1  # of summary.json and track.csv


def write_survey(
    plan: "Plan", folder: PathLike, *, title: str | None = None, max_items: int = MISSION_ITEMS
) -> dict[str, Any]:
    """Write what `mcm plan` writes, in place of an earlier survey, and return its summary.

    `title` heads the map. A mission of more than `max_items` items is split into parts.
    """
    scenario, mission = plan.scenario, waypoints(plan)
    projection = scenario.area.projection
    texts = mission_files(plan.track, mission.routes, max_items)
    files = {name: text.encode() for name, text in texts.items()}
    files["map.png"] = map_png(scenario, plan.track, title)
    summary = {
        "format": FORMAT,
        "mcmlib": __version__,
        "path_time_s": plan.path_time,
        "requested_risk": scenario.risk,
        "risk": plan.risk,
        "risk_bound": plan.risk_bound,
        "confidence": plan.confidence,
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
        },
        "vehicles": [dataclasses.asdict(vehicle) for vehicle in scenario.vehicles],
    }
    return publish(Path(folder), files, summary)


def map_png(scenario: Scenario, flown: Flown, title: str | None) -> bytes:
    picture = io.BytesIO()
    survey_map(scenario, flown, title=title).savefig(picture, format="png", dpi=150)
    return picture.getvalue()
