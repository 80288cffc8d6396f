"""Each folder of `stored/` was written by the commit that it is named for, and opens whole."""

import json
import runpy
import shutil
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import mcmlib as mcm
from mcmlib import pipeline
from mcmlib.cli import main
from mcmlib.study.record import read_record
from mcmlib.study.store import Store

pytestmark = pytest.mark.usefixtures("few_points")

STORED = Path(__file__).with_name("stored")
CHECKED = {"fdfe88d": "track.csv", "4de3393": "mission.plan"}  # the file that check.json is of
each_release = pytest.mark.parametrize("release", [STORED / c for c in CHECKED], ids=CHECKED)


def short_name(path):
    return f"{path.parents[1].name}-{path.name}"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_bytes())


@pytest.mark.parametrize("record", sorted(STORED.glob("*/runs/*.csv")), ids=short_name)
def test_a_record_gives_every_row(record):
    written = pd.read_csv(record)
    rows, about = read_record(record)
    pd.testing.assert_frame_equal(rows[written.columns], written)
    assert about["name"] == record.stem


@each_release
def test_a_store_gives_every_run(release):
    written = pd.read_csv(release / "store_rows.csv").drop(columns=["point_set", "max_solves"])
    store = Store(release / "store")
    runs = [run for key in release.glob("store/v*/*") for run in store.read(key.name)]
    read = pd.DataFrame([{name: getattr(run, name) for name in written} for run in runs])

    def in_order(rows):
        return rows.sort_values(["run", "solves", "status"], ignore_index=True)

    pd.testing.assert_frame_equal(in_order(read), in_order(written))


def test_an_older_solvers_runs_are_not_passed_off_as_new(tmp_path):
    store = shutil.copytree(STORED / "4de3393/store", tmp_path / "store")
    grid = {"points": ["lattice"], "max_solves": [1]}  # as the stored sweep had
    rows = mcm.sweep(mcm.paper_scenario(), grid, runs=1, store=store, jobs=1, progress=False)
    assert rows.attrs["computed"] == 1


@each_release
def test_the_config_file_still_states_the_defaults(release):
    configured = mcm.read_scenario(release / "area.geojson", config=release / "survey.toml")
    assert configured.vehicles == (mcm.Vehicle(),)
    assert (configured.risk, configured.clearance, configured.separation) == (0.05, 0, 50)


@pytest.mark.parametrize(
    "file",
    [
        folder / name
        for folder in sorted(STORED.glob("*/survey"))
        for name in summary_of(folder)["files"]
        if name != "map.png"
    ],
    ids=short_name,
)
def test_a_track_or_mission_leaves_the_risk_that_its_summary_states(file):
    scenario, summary = mcm.read_scenario(file.parents[1] / "area.geojson"), summary_of(file.parent)
    stated = summary if file.name in ("track.csv", "track.geojson") else summary["mission"]
    verdict = mcm.check(scenario, mcm.read_track(file, scenario))
    assert verdict.risk == pytest.approx(stated["risk"], abs=0.002)
    assert verdict.path_time == pytest.approx(stated["path_time_s"], rel=0.005)


def assert_holds_all(now, then):
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds_all(now[key], value)
    elif isinstance(then, list):
        for now_item, then_item in zip(now, then, strict=True):
            assert_holds_all(now_item, then_item)
    else:
        assert now == (pytest.approx(then, rel=0.01) if isinstance(then, float) else then)


@each_release
def test_check_prints_all_that_it_did(release, capsys):
    track = release / "survey" / CHECKED[release.name]
    main(["check", str(release / "area.geojson"), str(track), "--risk", "10%", "--json"])
    now = json.loads(capsys.readouterr().out)
    assert_holds_all(now, json.loads((release / "check.json").read_bytes()))


@pytest.fixture(scope="module")
def plan():
    scenario = mcm.read_scenario(STORED / "fdfe88d/area.geojson", risk=0.3)
    return mcm.plan(scenario, effort=0.01, progress=False)


@each_release
def test_a_survey_folder_is_known_and_replaced(release, plan, tmp_path):
    folder = shutil.copytree(release / "survey", tmp_path / "survey")
    then = summary_of(folder)
    summary = mcm.write_survey(plan, folder)
    assert set(then) <= set(summary) and set(then["mission"]) <= set(summary["mission"])
    assert {path.name for path in folder.iterdir()} == {*summary["files"], "summary.json"}


@each_release
def test_the_ledger_tells_a_shipped_notebook_from_an_edited_one(release, tmp_path):
    shutil.copy(release / "ledger.json", tmp_path / ".shipped.json")
    (stored,) = release.glob("*.ipynb")
    untouched = Path(shutil.copy(stored, tmp_path))
    edited = tmp_path / "02_naive.ipynb"
    edited.write_text("mine")
    pipeline.place_notebooks(tmp_path)
    assert untouched.read_bytes() == (pipeline.NOTEBOOKS / untouched.name).read_bytes()
    assert edited.read_text() == "mine"


def test_a_notebooks_output_stamp_still_vouches_for_its_output():
    faults = runpy.run_path(str(STORED.parents[2] / "docs/book/refresh.py"))["faults"]
    notebook = nbformat.read(STORED / "4de3393/A_from_scratch.ipynb", 4)
    assert not [fault for fault in faults(notebook) if "its output" in fault]
    next(cell for cell in notebook.cells if cell.cell_type == "code").source += "\nedited = True"
    assert "its output was not made from its present code" in faults(notebook)
