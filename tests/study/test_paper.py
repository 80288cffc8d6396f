"""The studies of `make paper`, and their records."""

import json
import shutil

import pandas as pd
import pytest

import mcmlib as mcm
from mcmlib.control.tightening import solve_tightened
from mcmlib.errors import InputError
from mcmlib.paths import Workspace, WriteError, write_whole
from mcmlib.study.paper import (
    STUDIES,
    expected_seconds,
    paper_study,
    recorded_solver,
)
from mcmlib.study.prefetch import Prefetch
from mcmlib.study.run import solver_version
from mcmlib.study.waiting import SECONDS_A_RUN, duration_in_words


@pytest.fixture(scope="module")
def computed(tmp_path_factory, solving_here):
    workspace = Workspace(tmp_path_factory.mktemp("a paper"))
    with solving_here():
        return workspace, paper_study(workspace, 1, point_sets=["sobol", "mc"])


@pytest.fixture
def copy(computed, tmp_path):
    """A workspace with the record and no store, like a fresh clone."""
    workspace = Workspace(tmp_path)
    shutil.copytree(computed[0].runs, workspace.runs)
    return workspace


def test_a_study_is_recorded_whole_whichever_sets_are_asked_for(computed):
    workspace, study = computed
    lines = (workspace.runs / "relaxation.csv").read_text().splitlines()
    assert lines[0] == (
        "point_set,run,seed,naive_risk,risk,true_risk,solves,compute_s,path_time_s,status,"
        "evaluations"
    )
    assert len(lines) == 1 + 6
    assert study.rows.point_set.tolist() == ["sobol", "mc"]
    assert study.about == json.loads((workspace.runs / "relaxation.json").read_text())
    assert study.about["format"] == 3 and study.about["hardware"]
    assert study.about["solver_name"] == "warm_sqp" and study.about["solver"] == solver_version()
    assert not study.recorded and "computed here" in study.note


def test_notebooks_share_runs(computed, monkeypatch):
    workspace, study = computed
    monkeypatch.delattr("mcmlib.study.batch.compute")
    again = paper_study(workspace, 1, point_sets=["sobol", "mc"])
    pd.testing.assert_frame_equal(again.rows, study.rows)


def test_the_recorded_study_says_so_and_falls_back_on_the_shipped_one(
    computed, copy, monkeypatch, tmp_path
):
    monkeypatch.setattr("mcmlib.study.paper.DATA", copy.runs.parent)
    for workspace in (copy, Workspace(tmp_path / "empty")):
        shown = paper_study(workspace, None, point_sets=["sobol", "mc"])
        pd.testing.assert_frame_equal(shown.rows, computed[1].rows, check_exact=True)
        assert shown.recorded and "recorded earlier, not computed now" in shown.note
    monkeypatch.setattr("mcmlib.study.paper.solver_version", lambda: "newer")
    assert "another version of the solver" in paper_study(copy, None).note


def test_studies_that_overlap_compute_no_run_twice(solver, tmp_path):
    workspace = Workspace(tmp_path)
    rows = {name: paper_study(workspace, 20, name=name).rows for name in STUDIES}
    new_runs = 6 * 20, 2 * 4, 8 * 2 * 2, 6 * 2, 3 * 2 * 2  # of each study in turn
    assert len(solver.asked) == len(set(solver.asked)) == sum(new_runs)
    header = (workspace.runs / "relaxation.csv").read_text().partition("\n")[0]
    assert (workspace.runs / "readings.csv").read_text().startswith(f"reading,{header}\n")
    by_reading = rows["readings"].set_index("reading")
    assert by_reading.groupby(["reading", "point_set"]).size().tolist() == [2] * 20
    for reading, name in (("ours", "relaxation"), ("euclidean", "physical")):
        assert len(by_reading.loc[reading].merge(rows[name])) == 4


def test_another_solver_has_its_own_runs_on_the_same_seeds_and_says_so(solver, tmp_path):
    workspace = Workspace(tmp_path)
    assert recorded_solver(workspace) is None
    other = paper_study(workspace, 2, solver="sqp")
    assert recorded_solver(workspace) == "sqp" and "with sqp" in other.note
    assert "with sqp" in paper_study(workspace, None).note
    assert paper_study(workspace, None, solver="sqp").recorded

    default = paper_study(workspace, 2)
    assert len(set(solver.asked)) == 2 * 12 and default.rows.seed.equals(other.rows.seed)
    assert recorded_solver(workspace) == "warm_sqp" and "sqp" not in default.note


def test_another_solver_neither_replaces_nor_borrows_the_defaults_record(
    copy, solver, monkeypatch, tmp_path
):
    before = {path: path.read_bytes() for path in copy.runs.iterdir()}
    with pytest.raises(InputError, match="may not replace it"):
        paper_study(copy, 1, solver="sqp")
    with pytest.raises(InputError, match="by warm_sqp, not by ipopt"):
        paper_study(copy, None, solver="ipopt")
    monkeypatch.setattr("mcmlib.study.paper.DATA", copy.runs.parent)
    with pytest.raises(InputError, match="may not replace it"):
        paper_study(copy, 1, name="physical", solver="sqp")  # the checkout has no such record yet
    assert {path: path.read_bytes() for path in copy.runs.iterdir()} == before
    assert not solver.asked


def test_a_long_study_says_first_how_long_it_will_take(solver, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(SECONDS_A_RUN, "ipopt", 300)
    for _ in range(2):
        paper_study(Workspace(tmp_path), 2, solver="ipopt")
    said = capsys.readouterr().err
    assert said.count("will take") == 1 and "about 60 minutes" in said.splitlines()[0]
    assert expected_seconds(1, "ipopt") == 300 * (6 + 2 + 20 + 12 + 8)
    words = [duration_in_words(seconds) for seconds in (45, 7300, 10**6)]
    assert words == ["45 seconds", "2 hours", "12 days"]


def test_the_readings_get_a_head_start_once_the_studies_that_they_overlap_are_done(
    solver, until, tmp_path
):
    workspace = Workspace(tmp_path)
    ahead = Prefetch(workspace, 20, jobs=2, scheduler=None)
    for name in ("relaxation", "physical"):
        assert not ahead.begin()
        paper_study(workspace, 20, name=name)
    assert not Prefetch(workspace, 20, jobs=1, scheduler=None).begin()
    before = len(solver.asked)
    assert ahead.begin() and not ahead.begin()
    until(lambda: len(solver.asked) > before)
    ahead.close()
    assert len(paper_study(workspace, 20, name="readings").rows) == 40
    assert len(solver.asked) == len(set(solver.asked))


def test_every_reading_changes_the_runs(in_process, tmp_path):
    rows = paper_study(Workspace(tmp_path), 1, name="readings", point_sets="lattice").rows
    assert len(rows) == 10 and rows.seed.nunique() == 1 and rows.evaluations.is_unique


def test_the_stricter_requests_are_what_their_names_say(in_process, tmp_path):
    rows = paper_study(Workspace(tmp_path), 1, name="stricter", point_sets="lattice").rows
    rows = rows.set_index("reading")
    scenario, seed = mcm.paper_scenario(), int(rows.seed.iloc[0])
    for reading, found in {
        "one solve at 2.5 %": mcm.solve_naive(scenario.replace(risk=0.025), seed=seed),
        "one solve at 1 %": mcm.solve_naive(scenario.replace(risk=0.01), seed=seed),
        "halving the request": solve_tightened(scenario, "lattice", seed),
    }.items():
        assert (rows.solves[reading], rows.evaluations[reading]) == (
            found.solves,
            found.evaluations,
        )
    assert rows.naive_risk["halving the request"] == rows.naive_risk["relaxation"]


def test_a_fresh_clone_computes_and_counts_its_failures(copy, in_process):
    study = paper_study(copy, 6, name="physical")
    assert study.rows.point_set.tolist() == ["lattice"] * 2 + ["mc"] * 2
    assert study.about["distance"] == "euclidean"
    study.rows["status"] = ["ok", "runaway", "solve_limit", "not_converged"]
    assert "3 failed to end with a track: in 2 our solver gave up, and in 1 the last" in study.note

    shutil.rmtree(copy.build)
    again = paper_study(copy, 6, name="physical")
    assert again.rows.compute_s.tolist() != study.rows.compute_s.tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_record_survives_windows(copy, encoding):
    before = paper_study(copy, None).rows
    for path in copy.runs.iterdir():
        path.write_text(path.read_text() + "\n", encoding=encoding, newline="\r\n")
    pd.testing.assert_frame_equal(paper_study(copy, None).rows, before)


@pytest.mark.parametrize(
    ("suffix", "damage", "message"),
    [
        ("csv", lambda text: text[:-30], "has changed"),
        ("csv", lambda text: text.replace(",", ";"), "has changed"),
        ("json", lambda text: text[:-30], "not valid JSON"),
        ("json", lambda text: text.replace('"format": 3', '"format": 4'), "has format 4"),
        ("json", lambda text: text.replace('"date"', '"day"'), "lacks date"),
        ("json", lambda text: "[]", "has format None"),
    ],
)
def test_a_damaged_record_is_refused(copy, suffix, damage, message):
    path = copy.runs / f"relaxation.{suffix}"
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        paper_study(copy, None)


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "runs.csv", b"earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(WriteError, match="No space left"):
        write_whole(tmp_path / "runs.csv", b"later")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "../x"}, "Unknown study"),
        ({"point_sets": ["halton"]}, "Allowed: mc"),
        ({"point_sets": []}, "empty"),
        ({"solver": "ipop"}, "Did you mean 'ipopt'"),
    ],
)
def test_bad_arguments(copy, options, message):
    with pytest.raises(InputError, match=message):
        paper_study(copy, None, **options)
