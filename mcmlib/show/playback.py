"""A survey as it unfolds."""

import io
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from PIL import Image

from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.equations import Array
from mcmlib.model.route import Route, as_routes
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import risk_on, stream, true_risk
from mcmlib.show import chart
from mcmlib.show.chart import draw_survey
from mcmlib.show.curves import draw_request
from mcmlib.show.style import BLUE, Picture, percent, seconds, steady_picture, styled

_CURVE_TIMES, _CURVE_POINTS = 21, 4096
_FRAME_MS, _LAST_FRAME_MS = 140, 2500


class Playback:
    """A track, stopped at any share of its time."""

    def __init__(self, scenario: Scenario, track: Track) -> None:
        self.scenario, self.duration = scenario, track.duration
        self._routes = as_routes(track)
        self._view = chart.view_of(scenario, [self._routes])

    def risk(self, share: float) -> float:
        return true_risk(self.scenario, self._flown(share))

    @styled
    def picture(self, share: float, risk: float) -> Picture:
        """The map so far, beside the fall of the risk to its present value."""
        figure, (curve, survey) = steady_picture(9, 4.4, 2)
        self._draw_map(survey, share)
        curve.plot(*self._risk_curve, color=BLUE)
        curve.plot(share * self.duration, 100 * risk, "o", color=BLUE, ms=9, clip_on=False)
        draw_request(curve, self.scenario.risk)
        curve.set(xlabel="Time (s)", ylabel="Risk (%)", ylim=(0, 100))
        curve.locator_params("x", nbins=5)
        curve.grid()
        chart.legend(figure, columns=8)
        return figure

    @styled
    def gif(self, frames: int) -> bytes:
        """A small animation that rests on the finished survey."""
        shares = np.linspace(0, 1, frames + 1)[1:]
        west, south, east, north = self._view
        tallness = min((north - south) / (east - west), 1)
        stills = []
        for share in shares:
            figure, (axes,) = steady_picture(6.6, 4.9 * tallness + 0.9, 1, legend=False)
            left = percent(self.risk(share), 1)
            self._draw_map(axes, share, f"After {seconds(share * self.duration)}: risk {left}")
            stills.append(Image.open(io.BytesIO(figure.encoded(dpi=90))).convert("RGB"))
        # One palette lets the file hold only what changes from frame to frame.
        palette = stills[len(stills) // 2].quantize(160, Image.Quantize.MAXCOVERAGE)
        first, *rest = (
            still.quantize(palette=palette, dither=Image.Dither.NONE) for still in stills
        )
        content, durations = io.BytesIO(), [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
        first.save(content, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
        return content.getvalue()

    def _flown(self, share: float) -> list[Route]:
        return [route.until(share * self.duration) for route in self._routes]

    def _draw_map(self, axes: Axes, share: float, title: str = "") -> None:
        flown = self._flown(share)
        draw_survey(axes, self.scenario, flown, self._view, title)
        chart.coverage_scale(axes)
        for route in flown:
            if route.heading is not None:
                chart.arrowhead(axes, route.xy[-1], route.heading[-1])

    @cached_property
    def _risk_curve(self) -> tuple[Array, Array]:
        shares = np.linspace(0, 1, _CURVE_TIMES)
        points = SeabedSampler(self.scenario, _CURVE_POINTS).draw(stream(0, "playback"))
        risks = [risk_on(self.scenario, self._flown(share), points) for share in shares]
        return shares * self.duration, 100 * np.minimum(risks, 1)
