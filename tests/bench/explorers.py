"""How long each explorer takes from a move of the mouse to the new picture, in Chromium."""

import statistics
import tempfile
from collections.abc import Iterator

from tests.bench.row import Row
from tests.lab import centre_of, jupyter_lab

MOVES = 9
NO_SOLVE, ONE_SOLVE = 100, 250  # the targets, in milliseconds
TIME = "Time (% of the mission)"
PAPER = "mcm.paper_scenario()"
TRACK = f"mcm.solve_naive({PAPER}, seed=1).track"
BAD_DAY = f"bad_day({PAPER}, dict(A={TRACK}, B={TRACK}))"

# What is measured: the explorer, its slider or the number of its handle, one move in per cent of
# the slider or map, the words that the picture must come with, and the target.
CASES = {
    "beat the solver, a waypoint": ("beat_the_solver()", 2, -1.5, "", NO_SOLVE),
    "corners, the split": ("quadrilateral()", 2, -1.5, "", NO_SOLVE),
    "corners, the track": ("quadrilateral()", 2, -1.5, "One solve gives", ONE_SOLVE),
    "draw your waters, a corner": ("draw_your_waters()", 1, -1.5, "", NO_SOLVE),
    "overfit, the iteration": ("overfit()", "Frame", -4, "", NO_SOLVE),
    "overfit, a new solve": ("overfit()", "Seed", 4, "Iteration 0 ", ONE_SOLVE),
    "sonar": ("sonar()", "Height h (m)", 4, "", NO_SOLVE),
    "playback": (f"playback({PAPER}, {TRACK})", TIME, 4, "", NO_SOLVE),
    "naive, a new solve": ("naive()", "Seed", 4, "", ONE_SOLVE),
    "relaxation, the step": ("relaxation()", "Solve", 50, "", NO_SOLVE),
    "point sets, two solves": ("point_sets()", "Seed", 4, "", None),
    "planner, the time": ("planner()", TIME, -4, "", NO_SOLVE),
    "fleet, the time": ("fleet()", TIME, -4, "", NO_SOLVE),
    "a bad day, two tracks": (BAD_DAY, "Error in tilt (°)", 6, "", NO_SOLVE),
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
            watch.latest = performance.now() - watch.moved;
            watch.took ??= watch.latest;
        }));
    }).observe(root.querySelector(".mcm-drawing"), {childList: true});
}"""


_PAUSE = "root => root.querySelector('.widget-play .fa-pause')?.parentElement.click()"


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
            yield _row(name, list(_times(shown, control, step)), target)
        shown = lab.show("explorers.beat_the_solver()")
        shown.root.evaluate(STOPWATCH, "")
        yield _row("the last of 30 moves without a pause", list(_lags(shown)), None)


def _row(name, times, target):
    detail = f"{min(times):.0f} to {max(times):.0f} ms in {len(times)} tries"
    return Row(f"Redraw: {name}", statistics.median(times), "ms", detail, at_most=target)


def _lags(shown):
    """How far the picture is behind a hand that does not wait for it."""
    with shown.holding(shown.handles.last):
        for sweep in range(MOVES):
            shown.move(2200 if sweep % 2 else 800, 2200, steps=30)
            shown.page.wait_for_timeout(1000)
            yield shown.page.evaluate("stopwatch.latest")


def _times(shown, control, step):
    page = shown.page
    grip = shown.handles.nth(control) if isinstance(control, int) else shown.slider(control)
    x, y = centre_of(grip)
    pixels = step / 100 * grip.evaluate("e => e.closest('.mcm-pad, .noUi-base').offsetWidth")
    with shown.holding(grip):
        for move in range(1, MOVES + 1):
            # Long steps would run off the slider, so they go to and fro.
            page.mouse.move(x + pixels * (move if abs(step) < 10 else 1 + (move + 1) % 2), y)
            page.wait_for_function("stopwatch.took !== null", polling=50)
            yield page.evaluate("stopwatch.took")
            shown.root.evaluate(_PAUSE)
            page.wait_for_timeout(700)  # for the full scene that follows a quick one
