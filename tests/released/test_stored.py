"""Everything in `stored/` was written by commit fdfe88d, and opens whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mcmlib as mcm
from mcmlib import pipeline
from mcmlib.cli import main
from mcmlib.study.record import read_record
from mcmlib.study.store import Store

STORED = Path(__file__).with_name("stored")
AREA, SURVEY = STORED / "area.geojson", STORED / "survey"
SUMMARY = json.loads((SURVEY / "summary.json").read_text())


@pytest.mark.parametrize("name", ["relaxation", "physical"])
def test_a_record_gives_every_row(name):
    written = pd.read_csv(STORED / "runs" / f"{name}.csv")
    rows, about = read_record(STORED / "runs" / f"{name}.csv")
    pd.testing.assert_frame_equal(rows[written.columns], written)
    assert about["name"] == name


def test_a_store_gives_every_run():
    written = pd.read_csv(STORED / "store_rows.csv").drop(columns=["point_set", "max_solves"])
    store = Store(STORED / "store")
    runs = [run for key in (STORED / "store/v1").iterdir() for run in store.read(key.name)]
    read = pd.DataFrame([{name: getattr(run, name) for name in written} for run in runs])

    def in_order(rows):
        return rows.sort_values(["run", "solves", "status"], ignore_index=True)

    pd.testing.assert_frame_equal(in_order(read), in_order(written))


def test_the_config_file_still_states_the_defaults():
    configured = mcm.read_scenario(AREA, config=STORED / "survey.toml")
    assert configured.vehicles == (mcm.Vehicle(),)
    assert (configured.risk, configured.clearance, configured.separation) == (0.05, 0, 50)


@pytest.mark.parametrize("name", [name for name in SUMMARY["files"] if name != "map.png"])
def test_a_track_or_mission_leaves_the_risk_that_its_summary_states(name):
    scenario = mcm.read_scenario(AREA)
    stated = SUMMARY if name in ("track.csv", "track.geojson") else SUMMARY["mission"]
    verdict = mcm.check(scenario, mcm.read_track(SURVEY / name, scenario))
    assert verdict.risk == pytest.approx(stated["risk"], abs=0.002)
    assert verdict.path_time == pytest.approx(stated["path_time_s"], rel=0.005)


def test_check_prints_all_that_it_did(capsys):
    main(["check", str(AREA), str(SURVEY / "track.csv"), "--risk", "10%", "--json"])
    now = json.loads(capsys.readouterr().out)
    then = json.loads((STORED / "check.json").read_text())
    for key, value in then.items():
        assert now[key] == (pytest.approx(value, rel=0.01) if isinstance(value, float) else value)


def test_a_survey_folder_is_known_and_replaced(tmp_path):
    folder = shutil.copytree(SURVEY, tmp_path / "survey")
    plan = mcm.plan(mcm.read_scenario(AREA, risk=0.3), effort=0.01, progress=False)
    summary = mcm.write_survey(plan, folder)
    assert set(SUMMARY) <= set(summary) and set(SUMMARY["mission"]) <= set(summary["mission"])
    assert {path.name for path in folder.iterdir()} == {*summary["files"], "summary.json"}


def test_the_ledger_tells_a_shipped_notebook_from_an_edited_one(tmp_path):
    shutil.copy(STORED / "ledger.json", tmp_path / ".shipped.json")
    untouched = Path(shutil.copy(STORED / "03_relaxation.ipynb", tmp_path))
    edited = tmp_path / "02_naive.ipynb"
    edited.write_text("mine")
    pipeline.place_notebooks(tmp_path)
    assert untouched.read_bytes() == (pipeline.NOTEBOOKS / untouched.name).read_bytes()
    assert edited.read_text() == "mine"
