"""The planner's targets, at 5 % with Table 1. Each case has a new process, for its peak memory."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import shapely

from mcmlib.model.scenario import Scenario, paper_scenario
from mcmlib.model.zone import Zone
from mcmlib.survey.planner.search import plan
from mcmlib.survey.read.scenario import read_scenario
from tests.bench.row import Row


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
