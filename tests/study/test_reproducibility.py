"""The closing verdict of `make paper`, in a checkout whose solver is made up."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from mcmlib.paths import Workspace
from mcmlib.study.paper import paper_study
from mcmlib.study.reproducibility import ReproducibilityCheck, compare_records


def make_paper(workspace, runs, studies=("relaxation", "relaxation", "physical"), by="warm_sqp"):
    check = ReproducibilityCheck(workspace, runs, by)
    for name in studies:
        paper_study(workspace, runs, name=name, solver=by)
    return check.verdict()


@pytest.fixture
def checkout(solver, tmp_path, monkeypatch):
    """A fresh clone, with a record of 40 runs a set."""
    checkout = Workspace(tmp_path / "checkout")
    monkeypatch.setattr("mcmlib.study.record.DATA", checkout.out / "data")
    for name in ("relaxation", "physical"):
        paper_study(checkout, 40, name=name)
    shutil.rmtree(checkout.build)
    return checkout


def test_the_same_rows_even_from_few_runs(checkout, tmp_path):
    said = make_paper(Workspace(tmp_path / "elsewhere"), 2)
    assert said.startswith("14 runs were computed now, and 0 were already")
    assert f"{checkout.runs / 'relaxation.csv'} held" in said and "abacus, 240 runs" in said
    assert said.endswith("the same rows, compute times aside, in all 14 runs that both have.")
    assert not checkout.build.exists()


@pytest.mark.parametrize(
    ("runs", "verdict"),
    [(5, "too few runs to tell"), (30, "other rows but the same statistics (another processor)")],
)
def test_another_processor(checkout, solver, runs, verdict):
    solver.processor = 1
    assert verdict in make_paper(checkout, runs)


def test_a_difference_is_named_however_often_the_record_is_replaced(checkout, solver, tmp_path):
    solver.longer = 1.2
    paper_study(checkout, 3)  # a run that was interrupted
    first, second = make_paper(checkout, 30), make_paper(checkout, 30)
    elsewhere = make_paper(Workspace(tmp_path / "elsewhere"), 30)
    assert first.startswith("174 runs were computed now, and 18 were")
    assert second.startswith("0 runs were computed now, and 192 were")
    for said in (first, second, elsewhere):
        assert "240 runs" in said and "Verdict: 1 of " in said
        assert said.splitlines()[-1].startswith("  relaxation, sobol: median path time 3,")


def test_a_record_that_was_committed_since_is_the_shipped_one(checkout, solver):
    def commit():
        for command in ("init", "add data", "-c user.name=x -c user.email=x commit -m x"):
            subprocess.run(["git", *command.split()], cwd=checkout.out, check=True)

    commit()
    solver.longer = 1.2
    assert "differ" in make_paper(checkout, 20)
    commit()
    assert "the same rows" in make_paper(checkout, 21)
    shutil.rmtree(checkout.build)
    assert "changed since the last commit" in make_paper(checkout, 1)


def test_a_record_is_never_compared_with_itself(checkout):
    assert make_paper(checkout, 40, studies=()).endswith("nothing to compare.")
    for _ in range(2):
        said = make_paper(checkout, 1, studies=["readings"])
        assert "readings, which has no readable shipped record" in said


def test_one_solver_is_not_compared_with_another(checkout, tmp_path):
    said = make_paper(Workspace(tmp_path / "elsewhere"), 2, by="sqp")
    assert said.startswith("14 runs were computed now")
    assert "relaxation, whose shipped record is by warm_sqp and not by sqp" in said
    assert said.endswith("nothing to compare.")


def sample(rng, runs):
    """Runs with tails as long as Monte Carlo's."""
    columns = "naive_risk", "risk", "true_risk", "evaluations", "compute_s", "path_time_s"
    rows = pd.DataFrame({name: rng.lognormal(0, 1, runs) for name in columns})
    return rows.assign(point_set="mc", run=range(runs), solves=rng.poisson(2, runs), status="ok")


def test_long_tails_raise_no_alarm_but_failures_and_a_wider_spread_do():
    rng = np.random.default_rng(0)
    shipped = sample(rng, 1000)

    def verdict(rows):
        return compare_records({"study": (rows, shipped)}, "why")

    assert sum("differ" in verdict(sample(rng, 20)) for _ in range(30)) <= 1
    assert "same rows" in verdict(shipped.assign(compute_s=0))
    assert "same statistics" in verdict(shipped.assign(evaluations=shipped.evaluations + 1e-3))
    assert "failed runs 30 of 1,000, shipped 0" in verdict(
        shipped.assign(status=np.where(shipped.run < 30, "runaway", "ok"))
    )
    wider = 2 * shipped.path_time_s - shipped.path_time_s.median()
    assert "spread of path time" in verdict(shipped.assign(path_time_s=wider))
