"""The baseline: a flyable lawnmower with its angle, spacing and ends tuned to the risk."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from mcmlib.model.mines import Points
from mcmsurvey.planner import rough
from mcmsurvey.planner.certifier import Certified, Certifier
from mcmsurvey.planner.descent import FINE, descend
from mcmsurvey.planner.flying import Curves, routes_along, steer, until
from mcmsurvey.planner.guesses import Guesser, Lanes
from mcmsurvey.planner.objective import Limits
from mcmsurvey.planner.water import easy_radius
from mcmsurvey.verdict import safety

_SPACINGS = (1.1, 0.95, 0.8, 0.65, 0.5, 0.35, 0.22, 0.12)
_EXAMINED = 8


def tuned(
    guesser: Guesser, points: Points, tries: int, hurry: Callable[[], bool]
) -> list[tuple[Lanes, Curves]]:
    """The lawnmowers tried, the best first. Those that miss the risk come last."""
    scenario = guesser.scenario
    results: dict[Lanes, tuple[float, float]] = {}

    def score(lanes: Lanes) -> tuple[float, float]:
        """How far above the risk it ends, and its time."""
        if lanes not in results:
            target = 0.98 * scenario.risk
            seconds, risk = rough.time_to_reach(scenario, guesser.lawnmower(lanes), points, target)
            results[lanes] = (round(math.log(risk / target), 2) + (risk > target), seconds)
        return results[lanes]

    def enough() -> bool:
        return hurry() and min(results.values(), default=(1, 0))[0] == 0

    for family in _families(guesser):
        before = math.inf
        for spacing in _SPACINGS:
            if enough() or (excess := score(family._replace(spacing=spacing))[0]) == 0:
                break
            if spacing < 0.6 and excess > before - 0.05:
                break  # what it misses does not lie between the lanes
            before = excess
    rng = np.random.default_rng(0)  # the baseline does not depend on the plan's seed
    for attempt in range(tries):
        if enough():
            break
        best = sorted(results, key=results.__getitem__)[: 1 + 3 * (attempt < tries / 2)]
        score(_nudged(best[rng.integers(len(best))], rng))
    return _distinct(guesser, results)


def certified(
    lawnmowers: list[tuple[Lanes, Curves]], limits: Limits, examiner: Certifier
) -> Certified | None:
    """The first of them that can be flown within the limits and certified."""
    scenario = limits.scenario
    for _, curves in lawnmowers:
        if safety.violations(scenario, routes_along(scenario, curves)):
            curves = _eased(curves, limits)
        if found := examiner.examine(steer(scenario, curves)):
            return found
    return None


def _families(guesser: Guesser) -> Iterator[Lanes]:
    scenario = guesser.scenario
    # The sonar is blind close ahead, so lanes may have to begin with a run-up outside the area.
    run_up = max(v.sensor.band(0.12)[0] + 2 * easy_radius(v) for v in scenario.vehicles)
    insets = (0.25, 0.0, -run_up / guesser.sweep)
    skips = (0.0, 0.9) if guesser.region(0.9).area < guesser.region(0.0).area else (0.0,)
    ripples = (False, True) if any(patch.ripples for patch in scenario.patches) else (False,)
    routers = (0, -1) if any(len(basin.routers) > 1 for basin in guesser.water.basins) else (0,)
    choices = product(guesser.angles, insets, skips, ripples, routers)
    for angle, inset, skipped, along_ripples, router in choices:
        yield Lanes(angle, 1.0, 0.5, inset, skipped, along_ripples, router)


def _nudged(lanes: Lanes, rng: np.random.Generator) -> Lanes:
    angle, spacing, edge, inset = rng.normal(size=4) * (rng.random(4) < 0.5)
    return lanes._replace(
        angle=lanes.angle + angle * rng.choice([0.05, 0.6]),
        spacing=max(lanes.spacing * math.exp(0.12 * spacing), _SPACINGS[-1] / 2),
        edge=float(np.clip(lanes.edge + 0.06 * edge, 0.15, 0.9)),
        inset=lanes.inset + 0.08 * inset,
    )


def _distinct(
    guesser: Guesser, results: dict[Lanes, tuple[float, float]]
) -> list[tuple[Lanes, Curves]]:
    """The best few, then the best of each family: what stops one often stops its neighbours."""
    ranked = list(
        {results[lanes]: lanes for lanes in sorted(results, key=results.__getitem__)}.values()
    )
    families: dict[tuple, Lanes] = {}
    for lanes in ranked[3:]:
        families.setdefault((round(lanes.angle * 2), round(lanes.inset * 4), *lanes[4:]), lanes)
    chosen = [*ranked[:3], *families.values()][:_EXAMINED]
    # A little beyond the rough time, for the examiner to cut.
    spare = guesser.sweep / 4 / guesser.scenario.vehicle.speed
    return [
        (lanes, until(guesser.scenario, guesser.lawnmower(lanes), 1.02 * results[lanes][1] + spare))
        for lanes in chosen
    ]


def _eased(curves: Curves, limits: Limits) -> Curves:
    """The curves, bent as little as keeps them off the shore and apart."""
    for stiffness in (2, 20, 100):
        curves, _ = descend(limits, curves, None, FINE._replace(stiffness=stiffness), lambda: False)
    return curves
