"""What an explorer shows: one or two plots, and a line of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mcmlib.show import chart
from mcmlib.show.marks import Bounds, Mark, Scale, Shade
from mcmlib.show.style import Picture, percent, steady_picture, styled

# Across the coverage of a map: at rest, and while a control moves.
PIXELS, QUICK_PIXELS = 160, 96


@dataclass(frozen=True)
class Plot:
    """A map in metres with equal axes or, given the `labels` of x and y, a graph."""

    marks: Sequence[Mark]
    view: Bounds
    title: str = ""
    labels: tuple[str, str] | None = None


@dataclass(frozen=True)
class Scene:
    """`lengths` names the sliders that end early here, and how many of their values they keep."""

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
        count, gap = len(self.plots), 0.55 if self.scales[0] else 0.25  # in widths of a plot
        figure, panels = steady_picture(1.65 + 3.3 * (count + gap * (count - 1)), 4.5, count)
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
