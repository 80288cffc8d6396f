"""Statistics and verdicts, on made-up runs whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest

from mcmlib.errors import InputError
from mcmlib.study import prose, published
from mcmlib.study.claims import claims, findings
from mcmlib.study.intervals import Estimate, size_verdict
from mcmlib.study.statistics import compare, costs, spreads

AS_CLAIMED = {"lattice": 1, "mc": 2, "sobol": 1.2, "sobol2": 1.6, "sobol3": 1.3, "triangular": 1}
REVERSED = {"lattice": 2, "mc": 1, "sobol": 1, "sobol2": 1, "sobol3": 1, "triangular": 3}


def made_up(scales, runs=400):
    rng = np.random.default_rng(0)
    typical = {
        "naive_risk": 0.08,
        "risk": 0.01,
        "true_risk": 0.01,
        "solves": 4,
        "evaluations": 900,
        "compute_s": 0.1,
        "path_time_s": 3000,
    }
    return pd.concat(
        [
            pd.DataFrame(
                {c: scale * v * rng.normal(1, 0.1, runs) for c, v in typical.items()}
            ).assign(point_set=name, status="ok")
            for name, scale in scales.items()
        ],
        ignore_index=True,
    )


def finding(rows, measure):
    (found,) = [found for found in findings(rows) if found.measure.startswith(measure)]
    return found


def test_every_claim_can_be_supported():
    rows = made_up(AS_CLAIMED)
    found = findings(rows)
    assert {finding.verdict for finding in found} == {"supported"}
    assert "support 9 of the 9 claims" in prose.directions(found, rows)


def test_every_claim_can_fall():
    rows = made_up(REVERSED)
    rows["naive_risk"] /= 10
    rows.loc[0, "status"] = "runaway"
    rows.loc[1, "true_risk"] = 0.051
    found = findings(rows)
    assert {finding.verdict for finding in found} == {"not supported"}
    assert re.search(
        r"1 failed. support 0 of .* Not supported: \*naive", prose.directions(found, rows)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("runs", [1, 2, 9])
def test_a_few_runs_decide_nothing(runs):
    table = claims(made_up(AS_CLAIMED, runs))
    assert set(table.Verdict) == {"inconclusive"} and set(table.Size) == {"inconclusive", "–"}


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (8, 12.5, "agrees"),
        (7.9, 10, "inconclusive"),
        (12.4, 30, "inconclusive"),
        (1, 100, "inconclusive"),
        (12.6, 30, "differs"),
        (1, 7.9, "differs"),
    ],
)
def test_a_size_is_judged_by_a_factor_of_five_quarters(low, high, verdict):
    ours = Estimate((low + high) / 2, low, high, runs=100)
    assert size_verdict(ours, 10) == verdict and size_verdict(ours, np.nan) is None


@pytest.mark.parametrize(
    ("dearer", "size"), [(2.27, "agrees"), (2.84, "inconclusive"), (7, "differs")]
)
def test_a_direction_can_hold_while_the_size_differs(dearer, size):
    rows = made_up({"lattice": 1, "mc": dearer})
    seconds, solves = (
        finding(rows, "Mean compute time, MC"),
        finding(rows, "Mean count of solves, MC"),
    )
    assert (seconds.verdict, seconds.size, solves.size) == ("supported", size, None)


def test_a_spread_can_differ_where_the_mean_agrees():
    rows = made_up({"lattice": 1, "mc": 1})
    for name, mean, spread in (("lattice", 3225, 71), ("mc", 3781, 924)):
        rows.loc[rows.point_set == name, "path_time_s"] = mean + spread * np.tile([-1, 1], 200)
    lattice, mc = spreads(rows).query("Quantity == 'Path time (s)'").to_numpy().tolist()[:2]
    assert lattice[2:] == ["3,225", "3,225", "agrees", "774", "71", "differs", "8,482", "3,296"]
    assert mc[4:8] == ["agrees", "924", "925", "agrees"]
    assert finding(rows, "Standard deviation of path time").size == "differs"
    assert "**71 s** with lattice points (the paper: 774 s)" in prose.scatter(rows)


def test_a_cost_is_split_into_more_solves_and_dearer_solves():
    rows = pd.DataFrame(
        [
            ("lattice", "ok", 4, 1000, 0.05),
            ("mc", "ok", 10, 5000, 0.35),
            ("mc", "runaway", 1, 9, 9),
        ],
        columns=["point_set", "status", "solves", "evaluations", "compute_s"],
    )
    mc = ["MC", "10.00 (2.50 ×)", "500 (2.00 ×)", "70.0 (1.40 ×)", "0.350 (7.00 ×)"]
    assert costs(rows).iloc[1].tolist() == mc
    figures = re.findall(r"\d\.\d\d", prose.cost(rows))
    assert figures == ["7.00", "2.27", "2.50", "2.80", "5.00", "2.00"]
    assert "evaluations" not in prose.cost(rows.assign(evaluations=np.nan))
    assert "cannot be compared" in prose.cost(rows[:1])


def test_rows_without_evaluations_get_no_finding_on_them():
    measures = claims(made_up(AS_CLAIMED, 2).assign(evaluations=np.nan)).Measure
    assert not measures.str.contains("evaluations").any()


def test_a_tie_and_a_miss_within_the_error_are_inconclusive():
    rows = made_up(AS_CLAIMED)
    rows.loc[rows.point_set == "sobol", "compute_s"] = rows.compute_s[:400].to_numpy()
    rows.loc[0, "true_risk"] = 0.0501
    assert finding(rows, "Mean compute time, best other").verdict == "inconclusive"
    truly_above = finding(rows, "Accepted tracks")
    assert (truly_above.ours, truly_above.verdict) == (pytest.approx(100 / 2400), "inconclusive")


def test_the_interval_agrees_with_the_delta_method():
    rows = made_up(AS_CLAIMED)
    found = finding(rows, "Mean compute time, MC")
    ratio = rows.compute_s[400:800].mean() / rows.compute_s[:400].mean()
    half_width = 1.96 * ratio * 0.1 * (2 / 400) ** 0.5
    assert found.ours == pytest.approx(ratio)
    assert (ratio - found.low, found.high - ratio) == pytest.approx([half_width] * 2, rel=0.15)
    assert found.paper == 312.52 / 137.41


def test_a_table_sets_ours_beside_the_papers_and_counts_failed_runs():
    rows = pd.DataFrame(
        {"point_set": ["mc"] + ["lattice"] * 4, "naive_risk": [0.1, 0.06, 0.07, 0.11, np.nan]}
    )
    table = compare(rows, 2)
    assert table.columns[2] == "Median (%)"
    assert table.to_numpy().tolist()[:3] == [
        ["Rank-1 lattice", "ours", "7.00", "8.00", "2.65", "6.00", "11.00", "4", "1"],
        ["Rank-1 lattice", "paper", "7.33", "7.18", "0.81", "4.27", "9.07", "1,000", "–"],
        ["MC", "ours", "10.00", "10.00", "–", "10.00", "10.00", "1", "0"],
    ]


@pytest.mark.parametrize("table", [2, 3, 4, 5, 7, 8, 9])
def test_only_compute_times_are_marked_as_from_other_hardware(table):
    sources = compare(made_up(AS_CLAIMED), table).Source
    assert sources.str.contains("different hardware").any() == (table in (4, 8))


def test_the_published_examples_are_in_metres():
    assert published.examples().loc["MC 2", ["end_from", "end_to"]].tolist() == [300, 2700]


def test_bad_arguments():
    rows = made_up({"lattice": 1, "mc": 2})
    with pytest.raises(InputError, match="got 6"):
        compare(rows, 6)
    with pytest.raises(InputError, match="needs runs of triangular"):
        compare(rows, 7)
    with pytest.raises(InputError, match="no column status"):
        claims(rows.drop(columns="status"))
