"""A mixed fleet over zones, from files to files, through the calls that a notebook makes."""

import json

import pytest
import shapely

import mcmlib as mcm
from mcmlib.cli import main

pytestmark = pytest.mark.usefixtures("few_points")

CONFIG = """
risk = "25%"
separation = 120
[[vehicles]]
start = [3.0005, 54.0005]
[[vehicles]]
start = [3.0005, 54.0085]
speed = 1.5
sensor = { fov_deg = 90 }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    east = {"type": "Feature", "properties": {"weight": 5}}
    east["geometry"] = shapely.box(3.01, 54, 3.02, 54.009).__geo_interface__
    (folder / "area.geojson").write_text(shapely.to_geojson(shapely.box(3, 54, 3.02, 54.009)))
    (folder / "zones.geojson").write_text(json.dumps(east))
    (folder / "fleet.toml").write_text(CONFIG)
    return folder


@pytest.fixture(scope="module")
def scenario(folder):
    return mcm.read_scenario(
        folder / "area.geojson", zones=folder / "zones.geojson", config=folder / "fleet.toml"
    )


@pytest.fixture(scope="module")
def summary(folder, scenario):
    return mcm.write_survey(mcm.plan(scenario, effort=0.06, progress=False), folder / "out")


def test_each_vehicle_has_its_own_missions(folder, summary):
    assert json.loads((folder / "out" / "summary.json").read_text()) == summary
    assert sorted(name for name in summary["files"] if name.startswith("mission")) == [
        f"mission-vehicle{n}.{suffix}" for n in (1, 2) for suffix in ("bhv", "plan", "waypoints")
    ]
    assert "speed = 1.5\n" in (folder / "out" / "mission-vehicle2.bhv").read_text()
    assert summary["closest_approach_m"] >= 120


def test_the_missions_meet_the_risk_together_and_not_alone(folder, scenario, summary):
    missions = sorted((folder / "out").glob("*.plan"))
    verdict = mcm.check(scenario, mcm.read_track(missions, scenario))
    assert verdict.meets_risk and not verdict.violations
    assert verdict.risk == pytest.approx(summary["mission"]["risk"], abs=0.003)
    assert mcm.true_risk(scenario, mcm.read_track(missions[1], scenario)) > 0.4


def test_check_finds_the_fleet_in_the_track_and_reports_its_closest_approach(
    folder, summary, capsys
):
    files = [str(folder / "area.geojson"), str(folder / "out" / "track.csv")]
    assert main(["check", *files, "--risk", "90%", "--json"]) == 0
    closest = json.loads(capsys.readouterr().out)["closest_approach_m"]
    assert closest == pytest.approx(summary["closest_approach_m"], abs=0.5)
