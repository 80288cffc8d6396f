"""How long each explorer takes to answer a change, for the benchmark."""

import statistics
import time
from collections.abc import Sequence

from mcmlib.control.relaxation import solve_naive
from mcmlib.model.scenario import paper_scenario
from mcmlib.show import explorers
from mcmlib.show.panel import Explorer, Panel


def redraw_times() -> dict[str, float]:
    """Median seconds from moving a slider to the new PNG and numbers, once warm.

    No setting is used twice. Rows marked "busy" are the longer work, which shows a busy sign.
    """
    scenario = paper_scenario()
    playback = explorers.playback(scenario, solve_naive(scenario, seed=1).track)
    seeds, times = range(2, 10), range(10, 90, 10)
    moves = {
        "sonar": (explorers.sonar(), "height", range(12, 36, 3)),
        "playback": (playback, "time", range(14, 94, 10)),
        "naive": (explorers.naive(), "seed", seeds),
        "relaxation, the step": (explorers.relaxation(), "solve", range(2, 6)),
        "relaxation, Ξ": (explorers.relaxation(), "growth", range(25, 65, 5)),
        "point sets": (explorers.point_sets(), "seed", seeds),
        "quadrilateral": (explorers.quadrilateral(), "Bx", range(1800, 2600, 100)),
        "planner, the time": (explorers.planner(), "time", times),
        "planner, a new plan (busy)": (explorers.planner(), "seed", range(2, 5)),
        "fleet, the time": (explorers.fleet(), "time", times),
        "fleet, a new plan (busy)": (explorers.fleet(), "weight", (3, 10, 30)),
    }
    return {name: _median_redraw(*move) for name, move in moves.items()}


def _median_redraw(explorer: Explorer, control: str, values: Sequence[float]) -> float:
    panel = Panel(explorer)
    panel.redraw()
    times = []
    for value in values:
        shown, began = panel.image.value, time.perf_counter()
        panel.inputs[control].value = value
        if panel.image.value != shown:  # a refusal, or a slider at its end, is no redraw
            times.append(time.perf_counter() - began)
    return statistics.median(times)
