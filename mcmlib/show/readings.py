"""Pictures of the readings study: the claims under each reading, and relaxation's rival."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from mcmlib.show import chart
from mcmlib.show.curves import draw_request
from mcmlib.show.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    POINT_SET_COLOURS,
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
    NAIVE: {"ls": "--", "marker": "s", "mfc": "white"},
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
    quantities = {"true_risk": ("True risk (%)", 100), "path_time_s": ("Path time (s)", 1)}
    cells, names = rival_summary(runs), runs.point_set.unique()
    figure = picture(10, 7)
    panels = figure.subplots(2, len(names), sharex=True, sharey="row", squeeze=False)
    for row, (quantity, (label, scale)) in zip(panels, quantities.items(), strict=True):
        for axes, name in zip(row, names, strict=True):
            for method, look in _METHODS.items():
                own = runs[(runs.point_set == name) & (runs.method == method)]
                low, middle, high = (
                    scale * own.groupby("n")[quantity].quantile(q) for q in (0.25, 0.5, 0.75)
                )
                cost = cells.loc[name, method].cost
                colour = POINT_SET_COLOURS[name] if method == RELAXED else INK
                bars = [middle - low, high - middle]
                axes.errorbar(cost, middle, bars, color=colour, lw=1.2, ms=5, **look)
                legend = f"{method}, {POINT_SET_NAMES[name]}" if method == RELAXED else method
                axes.plot([], [], color=colour, lw=1.2, ms=5, label=legend, **look)
                for n, value in middle.dropna().items():
                    beside: Look = {"xytext": (4, 4), "textcoords": "offset points", "size": 8}
                    axes.annotate(f"{n:,}", (cost[n], value), color=colour, **beside)
            if quantity == "true_risk":
                draw_request(axes, REQUESTED_RISK)
                axes.set_title(POINT_SET_NAMES[name])
            else:
                axes.set_xlabel("Mean cost: evaluations × N (millions, log scale)")
            _log_x(axes, (1, 3))
            axes.set_xlim(cells.cost.min() / 1.4, cells.cost.max() * 1.8)
            axes.grid(visible=True)
        row[0].set_ylabel(label)
    chart.legend(figure)
    return figure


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
    axes.set(ylim=(len(by_reading) - 0.4, -0.6), xlabel=textwrap.fill(first.measure, 38))
    axes.set_title(first.claim)
    axes.grid(axis="y")
    axes.set_xscale("log")
    span = np.divide(*axes.get_xlim()[::-1])
    fine = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
    _log_x(axes, fine if span < 6 else (1, 2, 5) if span < 300 else (1,))


def _log_x(axes: Axes, ticks: tuple[float, ...]) -> None:
    """A logarithmic axis in plain numbers, at these multiples of each power of ten."""
    axes.set_xscale("log")
    axes.xaxis.set(major_locator=LogLocator(subs=ticks), minor_formatter=NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
