"""Our runs in the paper's statistics, beside the paper's."""

import math

import pandas as pd

from mcmlib.errors import InputError
from mcmlib.study import published

POINT_SET_NAMES = {
    "lattice": "Rank-1 lattice",
    "mc": "MC",
    "sobol": "Sobol'",
    "sobol2": "Sobol' interlaced by 2",
    "sobol3": "Sobol' interlaced by 3",
    "triangular": "Triangular",
    "triangular-vdc": "Triangular van der Corput",
}
_HEADINGS = {
    "median": "Median",
    "mean": "Mean",
    "std": "Standard deviation",
    "min": "Minimum",
    "max": "Maximum",
}
_DECIMALS = {"naive_risk": 2, "risk": 2, "compute_s": 3, "path_time_s": 0}


def summary(rows: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """By point set: the statistics of a column, how many `runs`, and how many `failed` to give it.

    A run whose relaxation failed after its first solve still has a naive risk.
    """
    require_columns(rows, "point_set", quantity)
    values = rows.groupby("point_set", sort=False)[quantity]
    table = values.agg(list(_HEADINGS))
    return table.assign(runs=values.size(), failed=values.size() - values.count())


def compare(rows: pd.DataFrame, table: int) -> pd.DataFrame:
    """One of Tables 2 to 5 and 7 to 9 as text: for each point set our row, then the paper's."""
    theirs = published.statistics(table)
    quantity, unit = theirs.quantity.iloc[0], theirs.unit.iloc[0]
    ours = summary(rows, quantity)
    if absent := [name for name in theirs.index if name not in ours.index]:
        raise InputError(f"Table {table} needs runs of {', '.join(absent)}. Add them to the study.")
    if unit == "%":
        ours[list(_HEADINGS)] *= 100
    decimals = _DECIMALS[quantity]
    paper = "paper (different hardware)" if quantity == "compute_s" else "paper"

    def line(name: str, source: str, values: pd.Series, decimals: int, *counts: str) -> list[str]:
        numbers = [as_text(values[statistic], decimals) for statistic in _HEADINGS]
        return [POINT_SET_NAMES[name], source, *numbers, *counts]

    lines = []
    for name in theirs.index:
        counts = (as_text(ours.loc[name, count], 0) for count in ("runs", "failed"))
        lines.append(line(name, "ours", ours.loc[name], decimals, *counts))
        lines.append(
            line(name, paper, theirs.loc[name], min(decimals, 2), f"{published.RUNS:,}", "–")
        )
    headings = [f"{heading} ({unit})" for heading in _HEADINGS.values()]
    return pd.DataFrame(lines, columns=["Point set", "Source", *headings, "Runs", "Failed"])


def as_text(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:,.{decimals}f}"


def require_columns(rows: pd.DataFrame, *names: str) -> None:
    if absent := [name for name in names if name not in getattr(rows, "columns", ())]:
        raise InputError(f"The runs have no column {', '.join(absent)}. Pass the rows of a study.")
