"""How long each explorer takes from a move of the mouse to the new picture, in Chromium."""

import statistics
import tempfile
from collections.abc import Iterator

from tests.bench.row import Row
from tests.lab import centre_of, jupyter_lab

MOVES = 11
NO_SOLVE, ONE_SOLVE = 100, 250  # the targets, in milliseconds
TIME = "Time (% of the mission)"
TRACK = "mcm.paper_scenario(), mcm.solve_naive(mcm.paper_scenario(), seed=1).track"

# What is measured: the explorer, its slider or the number of its handle, the pixels of one move,
# the words that the picture must come with, and the target.
CASES = {
    "beat the solver, a waypoint": ("beat_the_solver()", 2, -9, "", NO_SOLVE),
    "corners, the split": ("quadrilateral()", 2, -5, "", NO_SOLVE),
    "corners, the track": ("quadrilateral()", 2, -5, "One solve gives", ONE_SOLVE),
    "draw your waters, a corner": ("draw_your_waters()", 1, -5, "", NO_SOLVE),
    "overfit, the iteration": ("overfit()", "Frame", -7, "", NO_SOLVE),
    "overfit, a new solve": ("overfit()", "Seed", 9, "Iteration 0 ", ONE_SOLVE),
    "sonar": ("sonar()", "Height h (m)", 7, "", NO_SOLVE),
    "playback": (f"playback({TRACK})", TIME, 7, "", NO_SOLVE),
    "naive, a new solve": ("naive()", "Seed", 9, "", ONE_SOLVE),
    "relaxation, the step": ("relaxation()", "Solve", 60, "", NO_SOLVE),
    "point sets, two solves": ("point_sets()", "Seed", 9, "", None),
    "planner, the time": ("planner()", TIME, -7, "", NO_SOLVE),
    "fleet, the time": ("fleet()", TIME, -7, "", NO_SOLVE),
}

# From the latest pointer event's own time stamp until after the frame that paints a new picture.
STOPWATCH = """(root, words) => {
    const watch = window.stopwatch = {moved: 0, took: null};
    document.addEventListener("pointermove", event => {
        [watch.moved, watch.took] = [event.timeStamp, null];
    }, true);
    new MutationObserver(() => {
        if (!root.querySelector(".mcm-numbers").textContent.includes(words)) return;
        requestAnimationFrame(() => setTimeout(() => {
            watch.took ??= performance.now() - watch.moved;
        }));
    }).observe(root.querySelector(".mcm-drawing"), {childList: true});
}"""


def explorers(cases=CASES) -> Iterator[Row]:
    """The median of several moves in one drag, each made when the last has been answered."""
    with (
        tempfile.TemporaryDirectory() as folder,
        jupyter_lab(folder) as lab,
        lab.scratch_notebook(),
    ):
        for name, (call, control, step, words, target) in cases.items():
            shown = lab.show(f"explorers.{call}")
            shown.said()
            shown.root.evaluate(STOPWATCH, words)
            times = list(_times(shown, control, step))
            detail = f"{min(times):.0f} to {max(times):.0f} ms in {len(times)} moves"
            yield Row(f"Redraw: {name}", statistics.median(times), "ms", detail, at_most=target)


def _times(shown, control, step):
    page = shown.page
    grip = shown.handles.nth(control) if isinstance(control, int) else shown.slider(control)
    x, y = centre_of(grip)
    with shown.holding(grip):
        for move in range(1, MOVES + 1):
            # Long steps would run off the slider, so they go to and fro.
            page.mouse.move(x + step * (move if abs(step) < 20 else 1 + move % 2), y)
            page.wait_for_function("stopwatch.took !== null", polling=50)
            yield page.evaluate("stopwatch.took")
            shown.root.evaluate(_PAUSE)
            page.wait_for_timeout(700)  # for the full scene that follows a quick one


_PAUSE = "root => root.querySelector('.widget-play .fa-pause')?.parentElement.click()"
