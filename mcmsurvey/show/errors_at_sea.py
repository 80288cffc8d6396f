"""The figures of the lesson on an uncertain sonar."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd

from mcmlib.model.equations import Array
from mcmlib.show import chart, marks
from mcmlib.show.curves import draw_convergence
from mcmlib.show.style import FULL_WIDTH, LINE_COLOURS, Picture, percent, picture, styled


@styled
def convergence(errors: Mapping[str, pd.DataFrame]) -> Picture:
    """Returns the integration error against N, in a panel for each named table.

    A table has a row for each N and a column for each point set, and holds fractions.
    """
    figure = picture(FULL_WIDTH, 4.2)
    panels = figure.subplots(1, len(errors), sharey=True, squeeze=False)[0]
    for axes, (title, table) in zip(panels, errors.items(), strict=True):
        draw_convergence(axes, table)
        axes.set_title(title)
        axes.legend(loc="lower left")
        axes.label_outer()
    chart.letter_panels(panels)
    return figure


@styled
def missions(risks: Mapping[str, Array], request: float) -> Picture:
    """Returns the empirical distribution function of each named track's risk over its missions.

    `risks` holds a fraction for each mission, and `request` is the requested risk.
    """
    figure = picture(7, 4.2)
    axes = figure.add_subplot()
    looks = zip(cycle(LINE_COLOURS), cycle(("-", "--", ":")))
    for (name, own), (colour, dashes) in zip(risks.items(), looks, strict=False):
        shares = 100 * (np.arange(len(own)) + 0.5) / len(own)
        bad_day = float(np.quantile(own, 0.9))
        label = f"{name}: mean {percent(own.mean(), 1)}, nine in ten under {percent(bad_day, 1)}"
        axes.plot(100 * np.sort(own), shares, dashes, color=colour, label=label)
        axes.plot(100 * bad_day, 90, "o", color=colour)
    axes.axvline(100 * request, **marks.request_look(request))
    axes.set(xlabel="Risk of one mission (%)", ylabel="Missions with a lower risk (%)")
    axes.set(xlim=(0, None), ylim=(0, 101), yticks=[0, 25, 50, 75, 90, 100])
    axes.grid(visible=True)
    axes.legend(loc="lower right")
    return figure
