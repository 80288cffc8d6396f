"""The spread of a track's risk over missions that each have their own errors, for lesson 8."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.show import marks
from mcmlib.show.style import LINE_COLOURS, Picture, percent, picture, styled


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
