"""Statistics and verdicts, on made-up runs whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from mcmlib.errors import InputError
from mcmlib.study import published
from mcmlib.study.claims import claims, findings
from mcmlib.study.statistics import compare

AS_CLAIMED = {"lattice": 1, "mc": 2, "sobol": 1.2, "sobol2": 1.6, "sobol3": 1.3, "triangular": 1}
REVERSED = {"lattice": 2, "mc": 1, "sobol": 1, "sobol2": 1, "sobol3": 1, "triangular": 3}


def made_up(scales, runs=400):
    rng = np.random.default_rng(0)
    typical = {
        "naive_risk": 0.08,
        "risk": 0.01,
        "true_risk": 0.01,
        "solves": 4,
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
    assert set(claims(made_up(AS_CLAIMED)).Verdict) == {"supported"}


def test_every_claim_can_fall():
    rows = made_up(REVERSED)
    rows["naive_risk"] /= 10
    rows.loc[0, "status"] = "runaway"
    rows.loc[1, "true_risk"] = 0.051
    assert set(claims(rows).Verdict) == {"not supported"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("runs", [1, 2, 9])
def test_a_few_runs_decide_nothing(runs):
    assert set(claims(made_up(AS_CLAIMED, runs)).Verdict) == {"inconclusive"}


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
