"""The baseline: a flyable lawnmower with its angle, spacing and ends tuned to the risk."""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from mcmlib.model.mines import Points
from mcmsurvey.planner import coarse
from mcmsurvey.planner.certifier import Certified, Certifier
from mcmsurvey.planner.descent import FINE, descend
from mcmsurvey.planner.guesses import GuessGenerator, Lanes
from mcmsurvey.planner.objective import PathLimits
from mcmsurvey.planner.tracking import Curves, routes_along, steer, until
from mcmsurvey.planner.water import usable_turn_radius
from mcmsurvey.verdict import safety

# In sweep widths. They are tried from the widest, which is the quickest, until one meets the risk.
_SPACINGS = (1.1, 0.95, 0.8, 0.65, 0.5, 0.35, 0.22, 0.12)
_MOST_TO_CERTIFY = 8  # each costs a dense estimate, and the first nearly always passes


def tuned(
    generator: GuessGenerator, points: Points, tries: int, out_of_time: Callable[[], bool]
) -> list[tuple[Lanes, Curves]]:
    """The best lawnmowers that a scan of fixed spacings, and then a random search, find.

    The best comes first, and those that miss the risk last. The random search takes `tries` steps,
    or stops once it is `out_of_time()` and has one that meets the risk.
    """
    scenario = generator.scenario
    results: dict[Lanes, tuple[float, float]] = {}

    def score(lanes: Lanes) -> tuple[float, float]:
        """The constraint violation, which is 0 if it meets the risk, and then its seconds."""
        if lanes not in results:
            target = 0.98 * scenario.risk  # leaves room for the certificate's margin
            seconds, risk = coarse.time_to_reach(
                scenario, generator.lawnmower(lanes), points, target
            )
            # Rounded, so that time decides between near ties; any miss ranks below every pass.
            violation = round(math.log(risk / target), 2) + (risk > target)
            results[lanes] = (violation, seconds)
        return results[lanes]

    def enough() -> bool:
        """Whether time is up, and a lawnmower meets the risk."""
        return out_of_time() and min(results.values(), default=(1, 0))[0] == 0

    for family in _families(generator):
        before = math.inf
        for spacing in _SPACINGS:
            if enough() or (violation := score(family._replace(spacing=spacing))[0]) == 0:
                break
            if spacing < 0.6 and violation > before - 0.05:
                break  # what it misses does not lie between the lanes
            before = violation
    rng = np.random.default_rng(0)  # the baseline does not depend on the plan's seed
    for attempt in range(tries):
        if enough():
            break
        # The first half of the tries explores round the best four, and the rest refines the best.
        parents = 4 if attempt < tries / 2 else 1
        best = sorted(results, key=results.__getitem__)[:parents]
        score(_perturbed(best[rng.integers(len(best))], rng))
    return _distinct(generator, results)


def certified(
    lawnmowers: list[tuple[Lanes, Curves]], limits: PathLimits, certifier: Certifier
) -> Certified | None:
    """The first of these lawnmowers that can be flown within the limits and certified."""
    scenario = limits.scenario
    for _, curves in lawnmowers:
        if safety.violations(scenario, routes_along(scenario, curves)):
            curves = _made_feasible(curves, limits)
        if found := certifier.cut_and_certify(steer(scenario, curves)):
            return found
    return None


def _families(generator: GuessGenerator) -> Iterator[Lanes]:
    """A lawnmower for each combination of the discrete choices; the spacing is left open."""
    scenario = generator.scenario
    # The sonar is blind close ahead, so lanes may have to begin with a run-up outside the area.
    run_up = max(v.sensor.band(0.12)[0] + 2 * usable_turn_radius(v) for v in scenario.vehicles)
    insets = (0.25, 0.0, -run_up / generator.sweep)
    skips = (0.0, 0.9) if generator.region(0.9).area < generator.region(0.0).area else (0.0,)
    ripples = (False, True) if any(patch.ripples for patch in scenario.patches) else (False,)
    routers = (0, -1) if any(len(basin.routers) > 1 for basin in generator.water.basins) else (0,)
    choices = product(generator.angles, insets, skips, ripples, routers)
    for angle, inset, skipped, along_ripples, router in choices:
        yield Lanes(angle, 1.0, 0.5, inset, skipped, along_ripples, router)


def _perturbed(lanes: Lanes, rng: np.random.Generator) -> Lanes:
    """The lanes, with about half of their four continuous parameters moved at random."""
    angle, spacing, edge, inset = rng.normal(size=4) * (rng.random(4) < 0.5)
    return lanes._replace(
        angle=lanes.angle + angle * rng.choice([0.05, 0.6]),
        spacing=max(lanes.spacing * math.exp(0.12 * spacing), _SPACINGS[-1] / 2),
        edge=float(np.clip(lanes.edge + 0.06 * edge, 0.15, 0.9)),
        inset=lanes.inset + 0.08 * inset,
    )


def _distinct(
    generator: GuessGenerator, results: dict[Lanes, tuple[float, float]]
) -> list[tuple[Lanes, Curves]]:
    """The best few, then the best of each family: what stops one often stops its neighbours."""
    by_result = {results[lanes]: lanes for lanes in sorted(results, key=results.__getitem__)}
    ranked = list(by_result.values())
    families: dict[tuple, Lanes] = {}
    for lanes in ranked[3:]:
        choices = lanes.skipped, lanes.along_ripples, lanes.router
        families.setdefault((round(lanes.angle * 2), round(lanes.inset * 4), *choices), lanes)
    chosen = [*ranked[:3], *families.values()][:_MOST_TO_CERTIFY]
    # A little beyond the coarse time, for the certifier to cut.
    spare = generator.sweep / 4 / generator.scenario.vehicle.speed
    return [
        (
            lanes,
            until(generator.scenario, generator.lawnmower(lanes), 1.02 * results[lanes][1] + spare),
        )
        for lanes in chosen
    ]


def _made_feasible(curves: Curves, limits: PathLimits) -> Curves:
    """The curves, bent as little as keeps them off the shore and apart."""
    for limit_weight in (2, 20, 100):
        curves, _ = descend(
            limits, curves, None, FINE._replace(limit_weight=limit_weight), lambda: False
        )
    return curves
