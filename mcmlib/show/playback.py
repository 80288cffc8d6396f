"""A survey as it unfolds: the coverage so far, and the residual risk falling with time."""

import io
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from PIL import Image

from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.route import Flown, Route, as_routes, duration_of, stopped_at
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import risk_on, stream, true_risk
from mcmlib.show import chart, marks
from mcmlib.show.live.controls import Slider
from mcmlib.show.live.scene import PIXELS, QUICK_PIXELS, Plot, Scene, risk_in_words
from mcmlib.show.style import BLUE, percent, seconds, steady_picture, styled

TIME = Slider("Time (% of the mission)", range(0, 101, 2), 100, play=True)

_QUICK_POINTS = 2048  # a sixteenth of `true_risk`'s, which keeps a whole curve within one move
_CURVE_TIMES = 21
_FRAME_MS, _LAST_FRAME_MS = 140, 2500
_GIF_PIXELS, _GIF_COLOURS, _GIF_DPI = 200, 160, 90  # these keep the file near 100 kB


def quick_risk(scenario: Scenario, flown: Flown) -> float:
    """Like `true_risk`, on far fewer points: for curves, and for while a control moves."""
    return min(risk_on(scenario, flown, _quick_points(scenario)), 1)


def falling_risk(scenario: Scenario, routes: Sequence[Route], count: int) -> Array:
    """Rows of (seconds, quick risk in per cent) at `count` even times along these routes."""
    times = np.linspace(0, duration_of(routes), count)
    return np.array([(t, 100 * quick_risk(scenario, stopped_at(routes, t))) for t in times])


def risk_graph(scenario: Scenario, layers: Sequence[marks.Mark], longest: float) -> Plot:
    """These marks and the requested risk, against the time up to `longest` seconds."""
    view = (0, 0, max(longest, 1), 102)
    return Plot([marks.request(scenario.risk, view), *layers], view, "", ("Time (s)", "Risk (%)"))


class Playback:
    """A survey that can be stopped at any share of its time, from 0 to 1.

    Args:
        scenario: The waters and the vehicles.
        track: What they fly.
        final_risk: The whole track's risk, if a finer estimate than `true_risk` is at hand, such
            as a plan's. It is shown at the end, and nothing lower is shown before.
    """

    def __init__(self, scenario: Scenario, track: Track, final_risk: float | None = None) -> None:
        self.scenario, self.duration = scenario, track.duration
        self._final_risk = final_risk
        self._routes = as_routes(track)
        self._view = chart.view_of(scenario, [self._routes])

    def risk(self, share: float, quick: bool = False) -> float:
        """Return the residual risk at this share of the time: the true one, or a `quick` one."""
        if self._final_risk is not None and share >= 1:
            return self._final_risk
        estimate = (quick_risk if quick else true_risk)(self.scenario, self._flown(share))
        return max(estimate, self._final_risk or 0)  # searching on never raises the risk

    def scene(self, time: int, quick: bool = False) -> Scene:
        """Return the map after `time` per cent of the survey, beside the fall of the risk."""
        share = time / 100
        risk, elapsed = self.risk(share, quick), share * self.duration
        survey = Plot(self._map(share, QUICK_PIXELS if quick else PIXELS), self._view)
        curve: list[marks.Mark] = [
            marks.line(self._risk_curve, color=BLUE),
            marks.dots((elapsed, 100 * risk), color=BLUE, s=80),
        ]
        graph = risk_graph(self.scenario, curve, 1.03 * self.duration)
        # A final risk that was given is no quick estimate, and must not be rounded like one.
        rough = quick and (share < 1 or self._final_risk is None)
        kind = "risk" if rough else "true risk"
        words = f"After {seconds(elapsed)} the {kind} is {risk_in_words(risk, rough)}."
        return Scene([survey, graph], words)

    @styled
    def gif(self, frames: int) -> bytes:
        """Return a small looping GIF of so many frames, which rests on the finished survey."""
        shares = np.linspace(0, 1, frames + 1)[1:]
        west, south, east, north = self._view
        tallness = min((north - south) / (east - west), 1)
        stills = []
        for share in shares:
            figure, (axes,) = steady_picture(6.6, 4.9 * tallness + 0.9, 1, legend=False)
            left = percent(self.risk(share), 1)
            chart.draw(axes, *self._map(share, _GIF_PIXELS))
            chart.frame(axes, self._view, f"After {seconds(share * self.duration)}: risk {left}")
            chart.coverage_scale(axes)
            stills.append(Image.open(io.BytesIO(figure.encoded(dpi=_GIF_DPI))).convert("RGB"))
        # One palette lets the file hold only what changes from frame to frame.
        palette = stills[len(stills) // 2].quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
        first, *rest = (
            still.quantize(palette=palette, dither=Image.Dither.NONE) for still in stills
        )
        content = io.BytesIO()
        durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
        first.save(content, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
        return content.getvalue()

    def _flown(self, share: float) -> list[Route]:
        return [route.until(share * self.duration) for route in self._routes]

    def _map(self, share: float, pixels: int) -> list[marks.Mark]:
        """The coverage and the tracks so far, with an arrow for each vehicle."""
        flown = self._flown(share)
        ahead = (marks.Arrow(r.xy[-1], r.heading[-1]) for r in flown if r.heading is not None)
        return [*marks.survey(self.scenario, flown, self._view, pixels), *ahead]

    @cached_property
    def _risk_curve(self) -> Array:
        return falling_risk(self.scenario, self._routes, _CURVE_TIMES)


@lru_cache(maxsize=8)
def _quick_points(scenario: Scenario) -> Points:
    return SeabedSampler(scenario, _QUICK_POINTS).draw(stream(0, "playback"))
