"""Watch it overfit: a naive solve, iteration by iteration, with its promised and true risk."""

from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from mcmlib.control.iterations import iterations
from mcmlib.errors import whole_number
from mcmlib.model.scenario import paper_scenario
from mcmlib.risk.estimate import miss_probability, true_risk
from mcmlib.show import marks
from mcmlib.show.explorers.shared import AROUND_THE_SQUARE, COUNT, POINT_SET
from mcmlib.show.live.controls import SEED, Control, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import PIXELS, QUICK_PIXELS, Plot, Scene, risk_in_words
from mcmlib.show.playback import quick_risk
from mcmlib.show.style import BLUE, VERMILION, percent, seconds

_FRAMES = 50  # six seconds of play
_SOLVES_KEPT = 16
_SEEN_COLOUR, _MISSED_COLOUR = "#a32c00", "#08306b"  # darker than the coverage under the points
_ALT = (
    "A map of the solver's track at one iteration, with its points marked as seen or missed. "
    "Beside it, a graph of two risks over the iterations: the promised one ends at the request, "
    "and the true one ends above it."
)


def overfit() -> Explorer:
    """Return an explorer that plays the iterations of one naive solve.

    The track bends to its points, so the promised, in-sample risk parts from the true one.
    """
    solve = lru_cache(maxsize=_SOLVES_KEPT)(_Solve)

    def draw(frame: int, n: int, points: str, seed: int, quick: bool = False) -> Scene:
        return solve(points, seed, n).scene(whole_number("frame", frame, 0, _FRAMES), quick)

    controls: dict[str, Control] = {
        "frame": Slider("Frame", range(_FRAMES + 1), _FRAMES, play=True, replay=True),
        "n": COUNT,
        "points": replace(POINT_SET, start="mc"),
        "seed": SEED,
    }
    return Explorer(draw, controls, quick=partial(draw, quick=True), alt=_ALT)


class _Solve:
    """One naive solve of the paper's problem, at any of its iterations."""

    def __init__(self, points: str, seed: int, n: int) -> None:
        self._scenario, self._seed = paper_scenario(), seed
        self._steps = iterations(self._scenario, points, seed, n=n)
        self._quick_risk = cache(lambda k: quick_risk(self._scenario, self._steps[k].track))
        self._shown = _iterations_shown(len(self._steps) - 1)

    def scene(self, frame: int, quick: bool) -> Scene:
        """The map at this frame's iteration, beside both risks up to it."""
        now, last = self._shown[frame], self._shown[-1]
        points, track, promised = self._steps[now]
        true = self._quick_risk(now) if quick else true_risk(self._scenario, track, self._seed)
        seen = miss_probability(self._scenario, track, points.xy) < 0.5
        size = marks.dots(points.xy).look["s"] + 6
        rimmed = partial(marks.dots, ec="white", linewidths=0.5, s=size)
        pixels = QUICK_PIXELS if quick else PIXELS
        layers = [
            *marks.survey(self._scenario, track, AROUND_THE_SQUARE, pixels),
            rimmed(points.xy[seen], color=_SEEN_COLOUR, label="Point seen"),
            rimmed(points.xy[~seen], color=_MISSED_COLOUR, s=1.7 * size, label="Point missed"),
        ]
        return Scene(
            [Plot(layers, AROUND_THE_SQUARE), self._risks(now, true)],
            f"Iteration {now} of {last}: promised risk {percent(promised)}, true risk "
            f"{risk_in_words(true, quick)}. Path time {seconds(track.duration)}, with "
            f"{seen.sum()} of {len(seen)} points seen.",
        )

    def _risks(self, now: int, true: float) -> Plot:
        """Both risks up to now. The true one is estimated at the frames only."""
        last = self._shown[-1]
        promised = [(k, 100 * step.promised_risk) for k, step in enumerate(self._steps[: now + 1])]
        some = (k for k in self._shown if k < now)
        trues = [*((k, 100 * self._quick_risk(k)) for k in some), (now, 100 * true)]
        highest = max(self._quick_risk(last), *(step.promised_risk for step in self._steps))
        top = 5 * np.ceil(1.25 * 100 * highest / 5)  # a quarter to spare, in steps of 5 %
        view = (0, 0, 1.04 * max(last, 4), top)
        layers: list[marks.Mark] = [marks.request(self._scenario.risk, view)]
        for curve, colour, label in ((promised, BLUE, "Promised"), (trues, VERMILION, "True")):
            layers.append(marks.line(curve, color=colour, label=label))
            layers.append(marks.dots(curve[-1], color=colour, s=50))
        return Plot(layers, view, "", ("Iteration", "Risk (%)"))


def _iterations_shown(last: int) -> list[int]:
    """The iteration of each frame. Most happens early, so later frames skip ever more."""
    share = np.linspace(0, 1, _FRAMES + 1)
    skipped = max(last - _FRAMES, 0)
    return np.rint((last - skipped) * share + skipped * share**3).astype(int).tolist()
