"""What an explorer shows: one or two plots, and a line of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mcmlib.show import chart
from mcmlib.show.marks import Bounds, Mark, Scale, Shade
from mcmlib.show.style import Picture, percent, steady_picture, styled

# Pixels across the coverage of a map: at rest, and while a control moves. The time to draw it
# grows with their square.
PIXELS, QUICK_PIXELS = 160, 96
_PLOT_INCHES, _MARGINS_INCHES, _HEIGHT_INCHES = 3.3, 1.65, 4.5  # of a still picture


@dataclass(frozen=True)
class Plot:
    """A map in metres with equal axes or, given the `labels` of x and y, a graph.

    `view` is what it shows, as (least x, least y, greatest x, greatest y).
    """

    marks: Sequence[Mark]
    view: Bounds
    title: str = ""
    labels: tuple[str, str] | None = None


@dataclass(frozen=True)
class Scene:
    """What an explorer shows at one setting of its controls.

    Args:
        plots: One or two.
        numbers: The result in a sentence or two.
        lengths: The sliders that end early at this setting, and how many values each keeps.
    """

    plots: Sequence[Plot]
    numbers: str
    lengths: Mapping[str, int] = field(default_factory=dict)

    @property
    def scales(self) -> list[Scale | None]:
        """The colour bar of each plot. Only the last one that is shaded has any."""
        scales: list[Scale | None] = [None] * len(self.plots)
        for place, plot in reversed(list(enumerate(self.plots))):
            scales[place] = next((m.scale for m in plot.marks if isinstance(m, Shade)), None)
            if scales[place]:
                break
        return scales

    @cached_property
    @styled
    def picture(self) -> Picture:
        """The plots as a Matplotlib figure."""
        count = len(self.plots)
        gap = 0.55 if self.scales[0] else 0.25  # in widths of a plot; a colour bar needs more
        inches = _MARGINS_INCHES + _PLOT_INCHES * (count + gap * (count - 1))
        figure, panels = steady_picture(inches, _HEIGHT_INCHES, count)
        figure.subplots_adjust(wspace=gap)
        for axes, plot, scale in zip(panels, self.plots, self.scales, strict=True):
            chart.draw(axes, *plot.marks)
            chart.frame(axes, plot.view, plot.title)
            if plot.labels:
                axes.set(aspect="auto", box_aspect=1, xlabel=plot.labels[0], ylabel=plot.labels[1])
                axes.grid()
            if scale:
                chart.coverage_scale(axes, scale=scale)
        chart.legend(figure, columns=8)
        return figure


def risk_in_words(risk: float, quick: bool) -> str:
    """A risk, given as a fraction. A `quick` estimate says that it is one."""
    return f"about {percent(risk, 1)} (quick estimate)" if quick else percent(risk)
