import json
import shutil

import pandas as pd
import pytest

from mcmlib.errors import InputError
from mcmlib.paths import Workspace, WriteError, write_whole
from mcmlib.study.paper import STUDIES, paper_study
from mcmlib.study.prefetch import Prefetch


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("a paper"))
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
    assert study.about["format"] == 2 and study.about["hardware"]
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
    assert len(solver.asked) == len(set(solver.asked)) == 6 * 20 + 2 * 4 + 7 * 2 * 2 + 6 * 2
    header = (workspace.runs / "relaxation.csv").read_text().partition("\n")[0]
    assert (workspace.runs / "readings.csv").read_text().startswith(f"reading,{header}\n")
    by_reading = rows["readings"].set_index("reading")
    assert by_reading.groupby(["reading", "point_set"]).size().tolist() == [2] * 18
    for reading, name in (("ours", "relaxation"), ("euclidean", "physical")):
        assert len(by_reading.loc[reading].merge(rows[name])) == 4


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
    assert len(paper_study(workspace, 20, name="readings").rows) == 36
    assert len(solver.asked) == len(set(solver.asked))


def test_every_reading_changes_the_runs(in_process, tmp_path):
    rows = paper_study(Workspace(tmp_path), 1, name="readings", point_sets="lattice").rows
    assert len(rows) == 9 and rows.seed.nunique() == 1 and rows.evaluations.is_unique


def test_a_fresh_clone_computes_and_counts_its_failures(copy, in_process):
    study = paper_study(copy, 6, name="physical")
    assert study.rows.point_set.tolist() == ["lattice"] * 2 + ["mc"] * 2
    assert study.about["distance"] == "euclidean"
    study.rows["status"] = ["ok", "runaway", "ok", "ok"]
    assert "of which 1 failed" in study.note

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
        ("json", lambda text: text.replace('"format": 2', '"format": 3'), "has format 3"),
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
    ],
)
def test_bad_arguments(copy, options, message):
    with pytest.raises(InputError, match=message):
        paper_study(copy, None, **options)
