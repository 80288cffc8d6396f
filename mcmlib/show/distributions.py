"""Pictures of a study: every run is a dot, and failed runs are counted under their box."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from mcmlib.show import chart
from mcmlib.show.curves import draw_request
from mcmlib.show.style import (
    BLUE,
    INK,
    POINT_SET_COLOURS,
    VERMILION,
    Look,
    Picture,
    picture,
    styled,
)
from mcmlib.study import published
from mcmlib.study.claims import REQUESTED_RISK
from mcmlib.study.run import OK
from mcmlib.study.statistics import POINT_SET_NAMES, values_of

_AXIS_LABELS = {
    "naive_risk": "Risk after one solve (%)",
    "risk": "Risk after relaxation (%)",
    "solves": "Solves",
    "compute_s": "Compute time, our hardware (s, log scale)",
    "path_time_s": "Path time (s, log scale)",
}
# Times have long tails, which would flatten the boxes on a linear axis.
_LOG_TICKS = {"compute_s": (1, 2, 5), "path_time_s": (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)}
_JITTER = 0.2


@styled
def box_plot(rows: pd.DataFrame, table: int) -> Picture:
    """Our runs of the quantity and point sets in one of the paper's tables, beside its values.

    The paper's compute times are from other hardware, so our count of solves takes their place.
    """
    theirs = published.statistics(table)
    quantity, names = theirs.quantity.iloc[0], list(theirs.index)
    groups = {name: rows[rows.point_set == name] for name in names}
    if quantity == "compute_s":
        figure = picture(10 if len(names) > 2 else 7.5, 4.4)
        for axes, column in zip(figure.subplots(1, 2), (quantity, "solves"), strict=True):
            _draw_runs(axes, groups, column)
    else:
        figure = picture(0.7 * len(names) + 5.9, 4.4)
        axes = figure.add_subplot()
        _draw_runs(axes, groups, quantity)
        spread = [theirs["median"] - theirs["min"], theirs["max"] - theirs["median"]]
        beside, label = np.arange(len(names)) + 0.38, "The paper: min, median, max"
        axes.errorbar(
            beside, theirs["median"], spread, fmt="D", color=INK, ms=4, lw=1, capsize=3, label=label
        )
        axes.set_xlim(-0.5, len(names) - 0.4)
    chart.legend(figure)
    return figure


@styled
def by_distance(studies: Mapping[str, pd.DataFrame]) -> Picture:
    """The lattice against Monte Carlo, in a row of panels for each distance."""
    figure = picture(10, 3 * len(studies) + 0.5)
    panels = figure.subplots(len(studies), 3, sharey="col", squeeze=False)
    for row, (distance, rows) in zip(panels, studies.items(), strict=True):
        groups = {name: rows[rows.point_set == name] for name in ("lattice", "mc")}
        for axes, quantity in zip(row, ("naive_risk", "solves", "path_time_s"), strict=True):
            _draw_runs(axes, groups, quantity)
            axes.set_title(f"{distance} distance")
    chart.legend(figure)
    return figure


@styled
def checked_against_true(rows: pd.DataFrame) -> Picture:
    """For every accepted track, the check that accepted it against its true risk."""
    accepted = rows[rows.status == OK]
    checked, true, limit = 100 * accepted.risk, 100 * accepted.true_risk, 100 * REQUESTED_RISK
    figure = picture(9.5, 4.4)
    whole, near = figure.subplots(1, 2)
    kinds = {"within": (true <= limit, BLUE, "o"), "above": (true > limit, VERMILION, "^")}
    for axes, size in ((whole, 9), (near, 16)):
        for word, (picked, colour, marker) in kinds.items():
            dots: Look = {"s": size, "c": colour, "marker": marker, "alpha": 0.6, "lw": 0}
            label = f"Truly {word} the request: {picked.sum():,}"
            axes.scatter(checked[picked], true[picked], label=label, rasterized=True, **dots)
        axes.axline((limit, limit), slope=1, color=INK, lw=0.8, label="A check without error")
        draw_request(axes, REQUESTED_RISK)
        axes.set(xlabel="Risk by the check that accepted the track (%)", ylabel="True risk (%)")
    whole.set_title("Every accepted track")
    window = {"xlim": (0.9 * limit, 1.01 * limit), "ylim": (0.84 * limit, None)}
    near.set(title="Those that only just passed", **window)
    chart.legend(figure)
    return figure


def _draw_runs(axes: Axes, groups: Mapping[str, pd.DataFrame], quantity: str) -> None:
    is_risk, rng = quantity.endswith("risk"), np.random.default_rng(0)
    ticks, samples = [], []
    for place, (name, rows) in enumerate(groups.items()):
        values = values_of(rows, name, quantity) * (100 if is_risk else 1)
        across = place + rng.uniform(-_JITTER, _JITTER, len(values))
        opacity = float(np.clip(8 / np.sqrt(len(values) + 1), 0.25, 0.8))
        colour = POINT_SET_COLOURS[name]
        axes.scatter(across, values, s=9, color=colour, alpha=opacity, lw=0, rasterized=True)
        samples.append(values)
        title = POINT_SET_NAMES[name].replace(" interlaced ", " inter-\nlaced ")
        failed = len(rows) - len(values)
        ticks.append(f"{title}\n{len(rows):,} runs" + (f"\n{failed:,} failed" if failed else ""))
    _draw_boxes(axes, samples)
    axes.plot([], [], "s", mfc="none", color=INK, ms=9, label="Ours: quartiles, and every run")
    if is_risk:
        draw_request(axes, REQUESTED_RISK)
    if quantity in _LOG_TICKS:
        axes.set_yscale("log")
        ticker = LogLocator(subs=_LOG_TICKS[quantity])
        axes.yaxis.set(major_locator=ticker, minor_formatter=NullFormatter())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    else:
        axes.update_datalim([(0, 0)])
        axes.collections[0].sticky_edges.y.append(0)
        axes.autoscale_view()
    axes.set_xticks(range(len(ticks)), ticks)
    axes.set_ylabel(_AXIS_LABELS[quantity])
    axes.grid(axis="y")


def _draw_boxes(axes: Axes, samples: list[np.ndarray]) -> None:
    import seaborn as sns  # takes a second, and most notebooks draw no box

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "vert: bool")  # seaborn 0.13 on Matplotlib 3.11
        sns.boxplot(
            x=np.repeat(range(len(samples)), list(map(len, samples))),
            y=np.concatenate(samples),
            order=range(len(samples)),
            orient="x",
            ax=axes,
            width=0.52,
            fill=False,
            color=INK,
            linewidth=1,
            showfliers=False,
            medianprops={"linewidth": 2},
        )
