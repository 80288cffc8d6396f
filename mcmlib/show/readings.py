"""Pictures of the readings study: the claims under each reading, and relaxation's rival."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from mcmlib.show import chart
from mcmlib.show.curves import draw_request
from mcmlib.show.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Look,
    Picture,
    picture,
    styled,
)
from mcmlib.study.claims import NOT_SUPPORTED, REQUESTED_RISK, SUPPORTED, Finding
from mcmlib.study.intervals import INCONCLUSIVE, SIZE_FACTOR
from mcmlib.study.readings import NAIVE, RELAXED, Judged, rival_summary
from mcmlib.study.statistics import POINT_SET_NAMES

_VERDICTS = {SUPPORTED: (BLUE, "o"), INCONCLUSIVE: (GREY, "s"), NOT_SUPPORTED: (VERMILION, "X")}
_METHODS: dict[str, Look] = {
    RELAXED: {"ls": "-", "marker": "o"},
    NAIVE: {"ls": "--", "marker": "s"},
}
_COLUMNS = 3


@styled
def claims_by_readings(judged: Judged) -> Picture:
    """A panel for each `judged` claim that is a ratio, with its interval under every reading."""
    ratios = [
        found for found in judged.values() if next(iter(found.values())).measure.endswith("lattice")
    ]
    lines = math.ceil(len(ratios) / _COLUMNS)
    figure = picture(10.5, 3 * lines + 0.5)
    panels = figure.subplots(lines, _COLUMNS, sharey=True, squeeze=False).ravel()
    for axes, by_reading in zip(panels, ratios, strict=False):
        _draw_claim(axes, by_reading)
    for unused in panels[len(ratios) :]:
        unused.remove()
    chart.legend(figure)
    return figure


@styled
def rivals(runs: pd.DataFrame) -> Picture:
    """True risk and path time against cost, for the `runs` of `study.readings.rivals`."""
    cells, names = rival_summary(runs), runs.point_set.unique()
    counts = sorted(runs.n.unique())
    colours = dict(zip(counts, colormaps["viridis_r"](np.linspace(0, 1, len(counts))), strict=True))
    figure = picture(10, 7.5)
    risks, times = figure.subplots(2, len(names), sharex=True, sharey="row", squeeze=False)
    for above, below, name in zip(risks, times, names, strict=True):
        for method, look in _METHODS.items():
            own = runs[(runs.point_set == name) & (runs.method == method)]
            cost = cells.loc[name, method].cost
            _draw_method(above, cost, 100 * own.true_risk, own.n, colours, label=method, **look)
            _draw_method(below, cost, own.path_time_s, own.n, colours, **look)
        draw_request(above, REQUESTED_RISK)
        above.set_title(POINT_SET_NAMES[name])
        below.set_xlabel("Mean cost: evaluations × N (millions, log scale)")
    for n, colour in colours.items():
        times[0].plot([], [], "o", color=colour, mec=INK, mew=0.6, ms=7, label=f"N = {n:,}")
    times[0].set(xscale="log", xlim=(cells.cost.min() / 1.4, cells.cost.max() * 1.4))
    _plain_numbers(times[0].xaxis)
    panels = (
        (risks[0], "True risk (%", 100 * cells.true_risk),
        (times[0], "Path time (s", cells.path_time_s),
    )
    for axes, label, medians in panels:
        axes.set_ylabel(f"{label}, log scale)")
        if medians.notna().any():
            # The quartiles of the fewest points would flatten all the rest.
            room = max(medians.max() / medians.min(), 2) ** 0.15
            axes.set(yscale="log", ylim=(medians.min() / room, medians.max() * room))
            _plain_numbers(axes.yaxis)
    chart.legend(figure, columns=5)
    return figure


def _draw_method(
    axes: Axes, cost: pd.Series, values: pd.Series, n: pd.Series, colours: dict, **look: Any
) -> None:
    """The median and quartiles of the values at each `n`, joined in its order."""
    low, middle, high = (values.groupby(n).quantile(share) for share in (0.25, 0.5, 0.75))
    axes.vlines(cost, low, high, color=GREY, lw=0.8)
    axes.plot(cost, middle, color=INK, lw=1, ms=7, mfc="white", mew=0.6, **look)
    filled = [colours[count] for count in cost.index]
    axes.scatter(cost, middle, 49, filled, marker=look["marker"], ec=INK, lw=0.6, zorder=3)
    axes.grid(visible=True)


def _draw_claim(axes: Axes, by_reading: dict[str, Finding]) -> None:
    first = next(iter(by_reading.values()))
    threshold = float(first.rule.removeprefix("above "))
    axes.axvline(threshold, color=INK, lw=1, label="Holds to the right")
    if not math.isnan(first.paper):
        band = first.paper / SIZE_FACTOR, first.paper * SIZE_FACTOR
        label = f"The paper, within a factor of {SIZE_FACTOR:g}"
        axes.axvspan(*band, color=ORANGE, alpha=0.2, lw=0, label=label)
        axes.axvline(first.paper, color=ORANGE, lw=1)
    for verdict, (colour, marker) in _VERDICTS.items():
        axes.plot([], [], marker, color=colour, ms=5, label=verdict.capitalize())
    for place, found in enumerate(by_reading.values()):
        colour, marker = _VERDICTS[found.verdict]
        # Few runs can give an interval that reaches 0 or infinity, which this axis has not.
        low, ours, high = (
            value if 0 < value < np.inf else np.nan for value in (found.low, found.ours, found.high)
        )
        axes.plot([low, high], [place, place], color=colour, lw=1.5)
        axes.plot(ours, place, marker, color=colour, ms=5)
    axes.set_yticks(range(len(by_reading)), list(by_reading))
    axes.set(ylim=(len(by_reading) - 0.4, -0.6), xlabel=first.measure.replace(", ", ",\n"))
    axes.set_title(first.claim)
    axes.grid(axis="y")
    axes.set_xscale("log")
    _plain_numbers(axes.xaxis)


def _plain_numbers(axis: Axis) -> None:
    """Ticks for a logarithmic axis, as many as its span has room for."""
    low, high = axis.get_view_interval()
    span, fine = high / low, (1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8)
    ticks = fine if span < 6 else (1, 2, 5) if span < 300 else (1,)
    axis.set(major_locator=LogLocator(subs=ticks), minor_locator=NullLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
