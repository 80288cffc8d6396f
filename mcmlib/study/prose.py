"""The findings in words, as Markdown. Every sentence is computed, whichever way the runs fall."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from mcmlib.study import published
from mcmlib.study.claims import NOT_SUPPORTED, OUR_QUESTION, SUPPORTED, Finding, findings
from mcmlib.study.intervals import AGREES, DIFFERS, INCONCLUSIVE, SIZE_FACTOR
from mcmlib.study.paper import PAIR
from mcmlib.study.readings import NAIVE, RELAXED, Judged, judge, rival_summary, rivals
from mcmlib.study.run import DEFAULT_POINTS, OK
from mcmlib.study.statistics import as_text, mean_costs, values_of

_POINTS = {"lattice": "lattice", "mc": "Monte Carlo"}


def headlines(studies: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """The findings in a few lines, by topic, from the rows of those studies that there are."""
    lines: dict[str, str] = {}
    if (rows := studies.get("relaxation")) is not None:
        found = findings(rows)
        lines |= {"Directions": directions(found, rows), "Sizes": f"{sizes(found)} {scatter(rows)}"}
        lines["Cost"] = cost(rows)
    if (rows := studies.get("readings")) is not None:
        lines["Other readings"] = " ".join(survival(judge(rows)))
        if "unrelaxed" in studies:
            lines["More points"] = rival(rivals(rows, studies["unrelaxed"]), "lattice")
    return lines


def directions(found: Sequence[Finding], rows: pd.DataFrame) -> str:
    """Which claims hold in the study of these `rows`. A claim needs all of its measures."""
    verdicts: dict[str, set[str]] = {}
    for finding in found:
        verdicts.setdefault(finding.claim, set()).add(finding.verdict)
    del verdicts[OUR_QUESTION]
    fallen = [claim for claim, given in verdicts.items() if NOT_SUPPORTED in given]
    held = [claim for claim, given in verdicts.items() if given == {SUPPORTED}]
    undecided = [claim for claim in verdicts if claim not in fallen + held]
    text = (
        f"Under our reading, {len(rows):,} runs ({rows.status.ne(OK).sum() or 'none'} failed) "
        f"support {len(held)} of the {len(verdicts)} claims."
    )
    if fallen:
        text += f" Not supported: {_listed(map(_quoted, fallen))}."
    if undecided:
        text += f" Inconclusive: {_listed(map(_quoted, undecided)) if held else 'the others'}."
    (above,) = (finding.ours for finding in found if finding.claim == OUR_QUESTION)
    if not math.isnan(above):
        text += f" Of the accepted tracks, {above:.1f} % are truly above 5 %."
    return text


def sizes(found: Sequence[Finding]) -> str:
    """How many of the paper's figures ours agree with."""
    given = [finding.size for finding in found if finding.size]
    unlike = dict.fromkeys(_quoted(finding.claim) for finding in found if finding.size == DIFFERS)
    return (
        f"Of the {len(given)} figures that the paper gives for its claims, ours agree with "
        f"{given.count(AGREES)} within a factor of {SIZE_FACTOR:g}, leave "
        f"{given.count(INCONCLUSIVE)} open, and differ from {given.count(DIFFERS)}"
        + (f", in {_listed(unlike)}." if unlike else ".")
    )


def scatter(rows: pd.DataFrame) -> str:
    """The spread of path times in the `rows` of a study, beside the paper's."""
    theirs, parts = published.statistics(5), []
    for name in PAIR:
        times = values_of(rows, name, "path_time_s")
        if len(times) < 2:
            return "There are too few runs to measure the spread of path times."
        parts.append(
            f"**{np.std(times, ddof=1):,.0f} s** with {_POINTS[name]} points "
            f"(the paper: {theirs['std'][name]:,.0f} s)"
        )
    return f"Path times have a standard deviation of {_listed(parts)}."


def cost(rows: pd.DataFrame) -> str:
    """Monte Carlo's cost in the `rows` of a study, split into more solves and dearer solves."""
    means = mean_costs(rows).reindex(list(PAIR))
    ratio, theirs = means.loc["mc"] / means.loc["lattice"], published.statistics(4)["mean"]
    if math.isnan(ratio.compute_s):
        return "The costs cannot be compared: no run of the lattice, or of Monte Carlo, succeeded."
    text = (
        f"Monte Carlo takes **{ratio.compute_s:.2f} times** the lattice's compute time (the paper: "
        f"{theirs['mc'] / theirs['lattice']:.2f}). That is **{ratio.solves:.2f} times** as many "
        f"solves, each **{ratio.compute_s / ratio.solves:.2f} times** as dear."
    )
    if not math.isnan(ratio.evaluations):
        text += (
            f" In evaluations, which do not depend on a computer's speed, it is "
            f"{ratio.evaluations:.2f} times in all and {ratio.evaluations / ratio.solves:.2f} "
            "times a solve."
        )
    return text


def survival(judged: Judged) -> list[str]:
    """Sentences on which of the paper's claims survive the readings under which it was `judged`."""
    everywhere, fallen, undecided = [], [], []
    count = max(map(len, judged.values()))

    def under(claim: str, verdict: str) -> str:
        names = [name for name, found in judged[claim].items() if found.verdict == verdict]
        if len(names) > 4:
            return "all" if len(names) == count else f"{len(names)} of the {count}"
        return "; ".join(names)

    for claim in (claim for claim in judged if claim != OUR_QUESTION):
        if names := under(claim, NOT_SUPPORTED):
            fallen.append(f"{_quoted(claim)} ({names})")
        elif names := under(claim, INCONCLUSIVE):
            undecided.append(f"{_quoted(claim)} ({names})")
        else:
            everywhere.append(_quoted(claim))
    refuted = [f"Not supported under some: {_listed(fallen)}."] * bool(fallen)
    verdicts = {found.verdict for by_reading in judged.values() for found in by_reading.values()}
    if undecided and SUPPORTED not in verdicts:
        return [
            f"These runs are too few to support a claim under any of {count} readings.",
            *refuted,
        ]
    sentences = [f"Supported under all {count} readings: {_listed(everywhere) or 'no claim'}."]
    unsettled = [f"Never refuted, but inconclusive under some: {_listed(undecided)}."]
    return sentences + refuted + unsettled * bool(undecided)


def rival(runs: pd.DataFrame, point_set: str) -> str:
    """Relaxation against more points of this set, for the `runs` of `readings.rivals`."""
    cells = rival_summary(runs).loc[point_set]
    relaxed, naive = cells.loc[RELAXED], cells.loc[NAIVE]
    ours, most = relaxed.loc[DEFAULT_POINTS], naive.iloc[-1]

    def meets(cell: pd.Series) -> str:
        return f"**{cell.meets * cell.runs:,.0f} of {cell.runs:,.0f}**"

    def beside_ours(cell: pd.Series) -> str:
        return f"{as_text(cell.path_time_s, 0)} s, at {cell.cost / ours.cost:.1f} times the cost"

    text = (
        f"Relaxing {ours.name} {_POINTS[point_set]} points truly meets 5 % in "
        f"{meets(ours)} runs, with a median path of "
        f"{as_text(ours.path_time_s, 0)} s. One solve on {most.name:,} points meets it in "
        f"{meets(most)} (median true risk {as_text(100 * most.true_risk, 2)} %), "
        f"with {beside_ours(most)}."
    )
    if relaxed.path_time_s.isna().all():
        return text
    best = []
    for word, n in (
        ("cheapest", relaxed.cost.idxmin()),
        ("shortest", relaxed.path_time_s.idxmin()),
    ):
        figures = "" if n == ours.name else f" ({beside_ours(relaxed.loc[n])})"
        best.append(f"{word} at N = {n:,}{figures}")
    return f"{text} Relaxation is {best[0]}, and its paths are {best[1]}."


def _quoted(claim: str) -> str:
    return f"*{claim[0].lower()}{claim[1:]}*"


def _listed(items: Iterable[str]) -> str:
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last
