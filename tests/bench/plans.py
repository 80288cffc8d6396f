"""The planner's targets, at 5 %. In `plans` each case has a new process, for its peak memory."""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from mcmlib.model.scenario import Scenario, paper_scenario
from mcmlib.model.sensor import Sensor
from mcmlib.model.uncertainty import Uncertainty
from mcmlib.model.vehicle import Vehicle
from mcmlib.model.zone import Zone
from mcmlib.risk.estimate import true_risk
from mcmsurvey.planner.search import plan
from mcmsurvey.read.scenario import read_scenario
from mcmsurvey.verdict.certificate import confirm
from mcmsurvey.verdict.sensitivity import sensitivity
from mcmsurvey.write.summary import write_survey
from tests.bench.row import Row

_SHORT_RANGE = Sensor(
    vertical_fov_deg=20, elevation_deg=-15, height=5, scan_rate=5, figure_of_merit=36, sigma=3
)
_SONARS = {
    "A short-range sonar": Vehicle(speed=1.5, max_turn_rate_deg_s=10, sensor=_SHORT_RANGE),
    "A weak sonar": Vehicle(sensor=Sensor(scan_rate=0.02)),
}


class _Planned(NamedTuple):
    """Several seeds of one case."""

    path_times: list[float]
    lawnmower: float | None
    seconds: float
    megabytes: float

    def row(self, name: str, at_most: float | None) -> Row:
        seeds, best = len(self.path_times), min(self.path_times)
        detail = f"worst of {seeds} seeds, best {best:,.0f} s; " * (seeds > 1)
        detail += f"lawnmower {self.lawnmower:,.0f} s; " if self.lawnmower else ""
        detail += f"planned in {self.seconds:.0f} s, {self.megabytes:.0f} MB"
        return Row(name, max(self.path_times), "s", detail, at_most=at_most)


def plans(seeds: int, lake: Path | None) -> Iterator[Row]:
    physical = paper_scenario(distance="euclidean")
    yield _planned(paper_scenario(), seeds).row("The paper's square, manhattan", 2430)
    square = _planned(physical, seeds)
    yield square.row("The paper's square, euclidean", 1930)

    wide = Scenario(shapely.box(0, 0, 6400, 6400)).replace(start=(0, 0))
    alone = _planned(wide)
    yield alone.row("A 6.4 km square from a corner", 20_100)
    yield Row("  its planning time / the square's", alone.seconds / square.seconds, "×", at_most=15)
    yield Row("  its peak memory", alone.megabytes, "MB", at_most=1000)
    four = _planned(wide.replace(vehicles=4))
    yield four.row("  with four vehicles", round(1.25 * alone.path_times[0] / 4))

    yield _planned(physical.replace(vehicles=2)).row("Two vehicles on the paper's square", 1110)
    east = Zone(shapely.box(1500, 500, 2500, 2500), weight=30)
    yield _planned(physical.replace(zones=[east])).row("Weight 30 on its east half", 1420)

    if lake is None or not lake.is_file():
        print("Lake Sihl is skipped: LAKE names no file with its outline.", file=sys.stderr)
        return
    shore = read_scenario(lake)
    yield _planned(shore).row("Lake Sihl, shore ignored", 5350)
    yield _planned(shore.replace(stay_inside=True)).row("Lake Sihl, staying inside", 6200)


def errors() -> Iterator[Row]:
    """Plans under an Uncertainty and after a log, and what the sensitivity adds."""
    square = paper_scenario(distance="euclidean")
    _warm_up()
    plain, usual = _timed(plan, square, progress=False)
    for name, stated, target in (
        ("tilt, height and drift", Uncertainty(elevation_deg=0.3, height=1, drift=0.005), 2000),
        ("position and drift", Uncertainty(position=30, drift=0.02), 2015),
    ):
        unsure = square.replace(uncertainty=stated)
        found, seconds = _timed(plan, unsure, progress=False)
        left = true_risk(unsure, plain.track)
        detail = (
            f"risk {found.risk:.2%}, nine in ten under {found.risk_p90:.1%}; lawnmower "
            f"{found.lawnmower_time:,.0f} s; the plain plan leaves {left:.1%}"
        )
        yield Row(f"Uncertain {name}", found.path_time, "s", detail, at_most=target)
        yield Row("  its planning / that without errors", seconds / usual, "×", at_most=4)
    for name, scenario in (("", square), (", under errors", unsure)):
        added = _timed(sensitivity, scenario, plain.track)[1]
        bare = _timed(confirm, scenario, plain.track, np.random.default_rng(0))[1]
        yield Row(f"Sensitivity / a check's certificate{name}", added / bare, "×", at_most=0.2)
    half = plain.path_time / 2
    rest = plan(square, after=plain.track.until(half), progress=False)
    yield Row(
        "After half a plan: the rest / its second half", rest.path_time / half, "×", at_most=1.05
    )


def sonars() -> Iterator[Row]:
    """Processor time on squares of equally many sweep widths: 500 m for the short-range sonar."""
    _warm_up()
    widths = 500 / _SONARS["A short-range sonar"].sweep_width
    usual = _work(Vehicle(), widths)
    for name, vehicle in _SONARS.items():
        own, larger = _work(vehicle, widths), _work(vehicle, 10**0.5 * widths)
        for job, seconds in own.items():
            detail = f"{seconds:.0f} s against {usual[job]:.0f} s"
            yield Row(
                f"{name} / the paper's: {job}", seconds / usual[job], "×", detail, at_most=1.3
            )
            yield Row("  on ten times the area", larger[job] / seconds, "×", at_most=10)


def _work(vehicle: Vehicle, widths: float) -> dict[str, float]:
    side = widths * vehicle.sweep_width
    scenario = Scenario(shapely.box(0, 0, side, side), vehicles=(vehicle,)).replace(start=(0, 0))
    found, planning = _timed(plan, scenario, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        return {"planning": planning, "writing": _timed(write_survey, found, folder)[1]}


def _warm_up() -> None:
    """To load the compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        write_survey(plan(paper_scenario(risk=0.5), effort=0.01, progress=False), folder)


def _timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result, and the seconds of all threads."""
    began = time.process_time()
    return work(*arguments, **options), time.process_time() - began


def _planned(scenario: Scenario, seeds: int = 1) -> _Planned:
    # A spawned process would report this one's peak memory as its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
        return process.submit(_plan_seeds, scenario, seeds).result()


def _plan_seeds(scenario: Scenario, seeds: int) -> _Planned:
    plan(paper_scenario(), effort=0.01, progress=False)  # to load the compiled code
    found, seconds = [], []
    for seed in range(seeds):
        began = time.perf_counter()
        found.append(plan(scenario, seed=seed, progress=False))
        seconds.append(time.perf_counter() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    path_times = [each.path_time for each in found]
    return _Planned(path_times, found[0].lawnmower_time, statistics.median(seconds), megabytes)
