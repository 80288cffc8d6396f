"""The cross-check of the solvers in one picture: the same answers, and at what cost."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mcmlib.control.arguments import DEFAULT_SOLVER
from mcmlib.show import chart
from mcmlib.show.readings import plain_log_ticks
from mcmlib.show.style import FULL_WIDTH, GREY, POINT_SET_COLOURS, Look, Picture, picture, styled
from mcmlib.study.agreement import other_solvers, paired
from mcmlib.study.run import OK
from mcmlib.study.statistics import POINT_SET_NAMES

# The columns that are compared run by run: a label, and the factor to the label's unit.
_COMPARED = {
    "naive_risk": ("Naive risk (%)", 100),
    "path_time_s": ("Path time (s)", 1),
    "compute_s": ("Compute time (s)", 1),
}
_MARKERS = {"lattice": "o", "mc": "^"}


@styled
def cross_check(rows: pd.DataFrame) -> Picture:
    """Returns a picture of the study "solvers", with a row of panels for each other solver.

    Each panel sets that solver's runs against the default's on the same points: naive risk, path
    time and compute time.

    Raises:
        InputError: The rows have no column `solver`.
    """
    solvers = other_solvers(rows)
    figure = picture(FULL_WIDTH, 2.9 * len(solvers) + 0.4)
    panels = figure.subplots(len(solvers), len(_COMPARED), squeeze=False)
    done = rows[rows.status == OK]
    for line, solver in zip(panels, solvers, strict=True):
        theirs, ours = paired(rows, solver)
        for axes, (column, (label, factor)) in zip(line, _COMPARED.items(), strict=True):
            _draw_pairs(axes, factor * ours[column], factor * theirs[column], label, solver)
            _frame(axes, factor * done[column])
    chart.letter_panels(panels.ravel())
    chart.legend(figure)
    return figure


def _draw_pairs(axes: Axes, ours: pd.Series, theirs: pd.Series, title: str, solver: str) -> None:
    """A mark for each run. Both series are indexed by point set and run."""
    point_sets = ours.index.get_level_values("point_set")
    for name, marker in _MARKERS.items():
        own = point_sets == name
        look: Look = {"color": POINT_SET_COLOURS[name], "mfc": "none", "ms": 5}
        axes.plot(ours[own], theirs[own], marker, label=POINT_SET_NAMES[name], **look)
    axes.set(title=title, xlabel=f"With {DEFAULT_SOLVER}", ylabel=f"With {solver}")


def _frame(axes: Axes, values: pd.Series) -> None:
    """One logarithmic range on both axes that holds all these values, and the diagonal."""
    if values.empty:
        return
    low, high = values.min(), values.max()
    room = max(high / low, 1.2) ** 0.06
    ends = np.array([low / room, high * room])
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, box_aspect=1)
    axes.plot(ends, ends, color=GREY, lw=1, zorder=1, label="The same with both solvers")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
