"""One quantity against another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from mcmlib.control.relaxation import Solution
from mcmlib.model.equations import Array
from mcmlib.show import chart
from mcmlib.show.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LINE_COLOURS,
    POINT_SET_COLOURS,
    VERMILION,
    Picture,
    picture,
    styled,
)
from mcmlib.study.statistics import POINT_SET_NAMES

_MARKERS = "osD^vPX"


@styled
def promised_against_true(trials: pd.DataFrame) -> Picture:
    """From rows of `points`, `n`, `promised` and `true`; a failed solve has no risks."""
    figure = picture(7.5, 4.4)
    axes = figure.add_subplot()
    for marker, (name, own) in zip(_MARKERS, trials.groupby("points", sort=False), strict=False):
        colour, medians = POINT_SET_COLOURS[str(name)], 100 * own.groupby("n")["true"].median()
        axes.scatter(own.n, 100 * own["true"], s=12, color=colour, alpha=0.4, lw=0)
        label = f"True, {POINT_SET_NAMES[str(name)]}: each solve and the median"
        axes.plot(medians, marker=marker, color=colour, label=label)
    promised = 100 * trials.groupby("n").promised.median()
    axes.plot(promised, "--", color=GREEN, label="Promised: the estimate on the solver's points")
    failed = trials["true"].isna().groupby(trials.n).sum()
    _log_ticks(axes, {n: f"{n:,}" + (f"\n{k} failed" if k else "") for n, k in failed.items()})
    axes.set(xlabel="Points N", ylabel="Risk (%)", ylim=(0, None))
    axes.legend()
    return figure


def slope(errors: pd.Series) -> float:
    """The exponent s of the best fit error = c N^s, for errors indexed by N."""
    return float(np.polyfit(np.log(errors.index), np.log(errors), 1)[0])


@styled
def convergence(errors: pd.DataFrame) -> Picture:
    """From a table of errors with a row for each N and a column for each point set."""
    figure = picture(9, 4.8)
    axes = figure.add_subplot()
    counts = errors.index.to_numpy()
    for marker, (name, error) in zip(_MARKERS, errors.items(), strict=False):
        colour, exponent = POINT_SET_COLOURS[str(name)], slope(error)
        label = f"{POINT_SET_NAMES[str(name)]}: slope {exponent:.2f}".replace(" -", " −")
        axes.plot(100 * error, marker, color=colour, ms=5, label=label)
        factor = np.exp(np.mean(np.log(error / counts**exponent)))
        axes.plot(counts, 100 * factor * counts**exponent, color=colour, linewidth=1.1)
    _log_ticks(axes, {n: f"{n:,}" for n in counts})
    axes.set(yscale="log", xlabel="Points N", ylabel="Root-mean-square error (percentage points)")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside right center")
    return figure


@styled
def lines(table: pd.DataFrame, x: str, y: str, *, log_x: bool = False) -> Picture:
    """A line for each column against the index, with the axis labels `x` and `y`."""
    figure = picture(7, 4.2)
    axes = figure.add_subplot()
    for marker, (name, column) in zip(_MARKERS, table.items(), strict=False):
        axes.plot(column, marker=marker, label=str(name))
    axes.set_xticks(table.index)
    if log_x:
        _log_ticks(axes, {value: f"{value:g}" for value in table.index})
    axes.set(xlabel=x, ylabel=y, ylim=(0, 1.08 * table.max(axis=None)))
    axes.grid(visible=True)
    axes.legend()
    return figure


@styled
def checks(solutions: Mapping[str, Solution]) -> Picture:
    """How the check falls, and the track grows, from solve to solve."""
    figure = picture(10, 3.6)
    risk, time = figure.subplots(1, 2)
    for marker, colour, (name, solution) in zip(
        _MARKERS, LINE_COLOURS, solutions.items(), strict=False
    ):
        draw_checks(risk, solution, color=colour, marker=marker, label=name)
        durations = [step.track.duration for step in solution.steps]
        time.plot(range(1, solution.solves + 1), durations, marker=marker, color=colour, ms=5)
    time.set(xlabel="Solve", ylabel="Path time (s)")
    time.locator_params("x", integer=True)
    time.grid(axis="y")
    risk.set_ylim(bottom=0)
    chart.legend(figure)
    return figure


@styled
def bounds(estimates: Array, upper: Mapping[float, Array], truth: float) -> Picture:
    """Repeated estimates of one risk, with their `upper` bounds at each confidence."""
    figure = picture(10, 3.8)
    repeats = np.arange(1, len(estimates) + 1)
    panels = figure.subplots(1, len(upper), sharey=True, squeeze=False)[0]
    for axes, (confidence, limits) in zip(panels, upper.items(), strict=True):
        wrong = limits < truth
        for picked, colour, marker, label in (
            (~wrong, BLUE, "_", "Bound that holds"),
            (wrong, VERMILION, "v", "Bound below the truth"),
        ):
            axes.vlines(
                repeats[picked], 100 * estimates[picked], 100 * limits[picked], colour, lw=0.7
            )
            axes.plot(
                repeats[picked], 100 * limits[picked], marker, color=colour, ms=5, label=label
            )
        axes.plot(repeats, 100 * estimates, ".", color=GREY, ms=4, label="Estimate")
        axes.axhline(100 * truth, color=INK, linewidth=1, label="True risk")
        title = f"{100 * confidence:g} % confidence: {wrong.sum()} of {len(wrong)} are wrong"
        axes.set(title=title, xlabel="Repeat", ylabel="Risk (%)")
        axes.label_outer()
    chart.legend(figure)
    return figure


def draw_checks(axes: Axes, solution: Solution, marker: str = "o", **line: Any) -> None:
    risks = [100 * step.risk for step in solution.steps]
    axes.plot(range(1, solution.solves + 1), risks, marker=marker, ms=5, **line)
    draw_request(axes, solution.scenario.risk)
    axes.set(xlabel="Solve", ylabel="Risk by the check (%)")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.grid(visible=True, axis="y")


def draw_request(axes: Axes, risk: float) -> None:
    axes.axhline(100 * risk, color=GREEN, label=f"Requested: {100 * risk:g} %")


def _log_ticks(axes: Axes, labels: dict) -> None:
    axes.set_xscale("log")
    axes.set_xticks(list(labels), list(labels.values()))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(visible=True)
