"""How long each explorer takes from a move to the new picture, in JupyterLab and in the book."""

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tests.bench.row import Row
from tests.lab import LAPTOP, Shown, centre_of, chromium, jupyter_lab

PROJECT = Path(__file__).parents[2]
MOVES = 9
NO_SOLVE, ONE_SOLVE, IN_THE_BOOK = 100, 250, 50  # the targets, in milliseconds
TIME = "Time (% of the mission)"
Z = "z in the vector (1, z)"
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
    "generating vector, a new solve": ("generating_vector()", Z, -4, "", ONE_SOLVE),
    "planner, the time": ("planner()", TIME, -4, "", NO_SOLVE),
    "fleet, the time": ("fleet()", TIME, -4, "", NO_SOLVE),
    "a bad day, two tracks": (BAD_DAY, "Error in tilt (°)", 6, "", NO_SOLVE),
}

# In the book: the lesson, the explorer, and its slider or the number of its handle.
BOOK_CASES = {
    "beat the solver": ("01_sensor_model", "beat_the_solver", 1),
    "sonar": ("01_sensor_model", "sonar", "Height h (m)"),
    "playback": ("01_sensor_model", "playback", TIME),
    "overfit": ("02_naive", "overfit", "Frame"),
    "naive": ("02_naive", "naive", "Points N"),
    "relaxation": ("03_relaxation", "relaxation", "Solve"),
    "point sets": ("04_point_sets", "point_sets", "Points N"),
    "generating vector": ("04_point_sets", "generating_vector", Z),
    "quadrilateral": ("05_quadrilaterals", "quadrilateral", "Shape"),
}

# From the latest pointer or key event's time stamp until the next picture has been painted.
STOPWATCH = """(root, words) => {
    const watch = window.stopwatch = {moved: 0, took: null};
    for (const kind of ["pointermove", "keydown"]) {
        document.addEventListener(kind, event => {
            [watch.moved, watch.took] = [event.timeStamp, null];
        }, true);
    }
    new MutationObserver(() => {
        if (!root.querySelector(".mcm-numbers").textContent.includes(words)) return;
        requestAnimationFrame(() => setTimeout(() => {
            watch.latest = performance.now() - watch.moved;
            watch.took ??= watch.latest;
        }));
    }).observe(root.querySelector(".mcm-drawing"), {childList: true});
}"""


_PAUSE = "root => root.querySelector('.widget-play .fa-pause')?.parentElement.click()"


def explorers() -> Iterator[Row]:
    """The times in JupyterLab, and then in a book that is built for this."""
    yield from in_jupyter()
    subprocess.run([sys.executable, PROJECT / "docs" / "book" / "build.py"], check=True)
    yield from in_the_book(PROJECT / "build" / "book")


def in_the_book(site, cases=BOOK_CASES) -> Iterator[Row]:
    """The median of several moves by mouse, by finger and by key, for each explorer."""
    with chromium() as browser:
        for name, (lesson, explorer, control) in cases.items():
            page = browser.new_page(viewport=LAPTOP, has_touch=True)
            page.goto((site / "notebooks" / f"{lesson}.html").as_uri())
            page.evaluate("window.MathJax?.startup.promise.then(() => true)")
            shown = Shown(page.locator(f"#explorer-{explorer}"))
            shown.root.evaluate("e => e.scrollIntoView({block: 'center', behavior: 'instant'})")
            shown.said()
            shown.root.evaluate(STOPWATCH, "")
            if isinstance(control, int):
                grip = shown.handles.nth(control)
            else:
                grip = shown.root.get_by_label(control, exact=True)
            hands = {"mouse": _by_mouse, "finger": _by_finger, "keys": _by_keys}
            if grip.evaluate("e => e.tagName") == "SELECT":  # its list is the browser's own window
                hands = {"keys": _by_keys}
            for hand, moves in hands.items():
                times = [_answer_time(page) for _ in moves(grip)]
                yield _row(f"book, {name}, {hand}", times, IN_THE_BOOK)
            page.close()


def _answer_time(page):
    page.wait_for_function("stopwatch.took !== null", polling=50)
    return page.evaluate("stopwatch.took")


def _to_and_fro(grip):
    """Where to press, and then each place to move to: a slider's two ends, or beside a handle."""
    box, (x, y) = grip.bounding_box(), centre_of(grip)
    if grip.get_attribute("type") == "range":
        ends = box["x"] + 2, box["x"] + box["width"] - 2
        return [(ends[move % 2], y) for move in range(MOVES + 1)]
    return [(x, y), *((x - 20 - move, y - 20 - move) for move in range(MOVES))]


def _by_mouse(grip):
    mouse, (first, *rest) = grip.page.mouse, _to_and_fro(grip)
    mouse.move(*first)
    mouse.down()
    grip.page.wait_for_timeout(300)
    for place in rest:
        mouse.move(*place)
        yield
    mouse.up()


def _by_finger(grip):
    screen = grip.page.context.new_cdp_session(grip.page)
    for move, (x, y) in enumerate(_to_and_fro(grip)):
        kind = "touchMove" if move else "touchStart"
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        grip.page.wait_for_timeout(300)
        if move:
            yield
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def _by_keys(grip):
    grip.press("Home")
    grip.page.wait_for_timeout(300)
    for move in range(MOVES):
        grip.page.keyboard.press("ArrowLeft" if move % 2 else "ArrowRight")
        yield


def in_jupyter(cases=CASES) -> Iterator[Row]:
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
            yield _answer_time(page)
            shown.root.evaluate(_PAUSE)
            page.wait_for_timeout(700)  # for the full scene that follows a quick one
