"""The figures of the lesson on an uncertain sonar."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from mcmlib.model.equations import Array
from mcmlib.show.curves import slope
from mcmlib.show.style import (
    GREEN,
    LINE_COLOURS,
    POINT_SET_COLOURS,
    Picture,
    percent,
    picture,
    styled,
)
from mcmlib.study.statistics import POINT_SET_NAMES


@styled
def convergence(errors: Mapping[str, pd.DataFrame]) -> Picture:
    """A panel for each named table of errors, with a row for each N and a column a point set."""
    figure = picture(9, 4.2)
    panels = figure.subplots(1, len(errors), sharey=True, squeeze=False)[0]
    for axes, (title, table) in zip(panels, errors.items(), strict=True):
        for marker, (name, error) in zip("osD", table.items(), strict=False):
            label = f"{POINT_SET_NAMES[str(name)]}: slope {slope(error):.2f}".replace(" -", " −")
            axes.loglog(100 * error, marker=marker, color=POINT_SET_COLOURS[str(name)], label=label)
        axes.set(title=title, xlabel="Points N", ylabel="Error (percentage points)")
        axes.set_xticks(table.index, [f"{n:,}" for n in table.index])
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.grid(visible=True)
        axes.legend(loc="lower left")
        axes.label_outer()
    return figure


@styled
def missions(risks: Mapping[str, Array], request: float) -> Picture:
    """For each named track, the share of its missions that stay under each risk."""
    figure = picture(7.5, 4.2)
    axes = figure.add_subplot()
    for colour, dashes, (name, own) in zip(
        LINE_COLOURS, ("-", "--", ":"), risks.items(), strict=False
    ):
        shares = 100 * (np.arange(len(own)) + 0.5) / len(own)
        bad = float(np.quantile(own, 0.9))
        label = f"{name}: mean {percent(own.mean(), 1)}, nine in ten under {percent(bad, 1)}"
        axes.plot(100 * np.sort(own), shares, dashes, color=colour, label=label)
        axes.plot(100 * bad, 90, "o", color=colour)
    axes.axvline(100 * request, color=GREEN, label=f"Requested: {100 * request:g} %")
    axes.set(xlabel="Risk of one mission (%)", ylabel="Missions with a lower risk (%)")
    axes.set(xlim=(0, None), ylim=(0, 101), yticks=[0, 25, 50, 75, 90, 100])
    axes.grid(visible=True)
    axes.legend(loc="lower right")
    return figure
