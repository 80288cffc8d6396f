"""Scoring and planning under an Uncertainty, against a sum that shares no code with the library."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.stats import qmc, truncnorm

import mcmlib as mcm
from mcmlib.model.route import Route
from mcmlib.risk.estimate import miss_probability
from mcmlib.show import explorers
from mcmsurvey.read.config import read_config
from mcmsurvey.verdict.safety import violations
from mcmsurvey.verdict.sensitivity import describe, mission_risks, risk_p90, sensitivity
from tests.conftest import printed_rate

BOX = shapely.box(0, 0, 1400, 1000)
PLAIN = mcm.Scenario(BOX).replace(start=(0, 0))
ERRORS = mcm.Uncertainty(elevation_deg=0.3, height=1, figure_of_merit=2, position=20, drift=0.02)
UNSURE = PLAIN.replace(uncertainty=ERRORS)
PASS = [Route.at_speed([(-500, 500), (1900, 500)], 2.5)]
QUICKLY = {"effort": 0.04, "progress": False}


def summed(track, errors, count=2**14):
    """The mean risk on BOX: each Sobol' point is a mine and seven errors."""
    rows = track.to_frame()[::2]
    unit = qmc.Sobol(9, seed=0).random(count)
    mines, z = unit[:, :2] * (1400, 1000), truncnorm.ppf(unit[:, 2:, None], -3, 3)
    sensor = SimpleNamespace(**vars(mcm.Sensor()))
    sensor.elevation_deg = -6 + errors.elevation_deg * z[:, 0]
    sensor.height = 20 + errors.height * z[:, 1]
    sensor.figure_of_merit = 72 + errors.figure_of_merit * z[:, 2]
    run = 2.5 * rows.t_s.to_numpy()
    x = rows.x_m.to_numpy() + errors.position * z[:, 3] + errors.drift * run * z[:, 5]
    y = rows.y_m.to_numpy() + errors.position * z[:, 4] + errors.drift * run * z[:, 6]
    heading = np.radians(90 - rows.course_deg.to_numpy())
    rate = printed_rate(sensor, mines[:, :1] - x, mines[:, 1:] - y, heading)
    return np.exp(-np.trapezoid(rate, rows.t_s.to_numpy())).mean()


@pytest.fixture(scope="module")
def robust():
    return mcm.plan(UNSURE, **QUICKLY)


def test_a_plan_meets_the_mean_risk_and_so_does_its_lawnmower(robust):
    assert 0.047 < robust.risk < robust.risk_bound <= 0.05
    assert summed(robust.track, ERRORS) == pytest.approx(robust.risk, abs=0.0015)
    assert mcm.true_risk(UNSURE, robust.track) == pytest.approx(robust.risk, abs=0.0006)
    assert mcm.true_risk(PLAIN, robust.track) < 0.8 * robust.risk
    assert 0.047 < mcm.true_risk(UNSURE, robust.lawnmower) <= 0.05
    assert robust.path_time <= robust.lawnmower_time
    assert robust.risk_p90 > 1.5 * robust.risk


def test_check_fails_a_track_that_only_meets_the_risk_without_errors(robust):
    cut = robust.track.until(0.985 * robust.path_time)
    assert mcm.true_risk(PLAIN, cut) < 0.049
    verdict = mcm.check(UNSURE, cut)
    assert not verdict.meets_risk
    assert verdict.risk == pytest.approx(summed(cut, ERRORS, 2**13), abs=0.002)


def test_with_one_error_the_mean_and_the_bad_day_follow_from_its_quantiles():
    unsure = PLAIN.replace(uncertainty=mcm.Uncertainty(elevation_deg=0.3))

    def risk_at(share):
        sensor = mcm.Sensor(elevation_deg=-6 + 0.3 * truncnorm.ppf(share, -3, 3))
        offsets = np.arange(-499, 500, 2)
        return 1 - sensor.lateral_range(offsets, 2.5).mean()

    # A lower beam sees less, so the worst tenth of missions are those tilted lowest.
    assert risk_p90(unsure, PASS) == pytest.approx(risk_at(0.1), abs=0.002)
    mean = np.mean([risk_at(share) for share in (np.arange(40) + 0.5) / 40])
    assert mcm.true_risk(unsure, PASS) == pytest.approx(mean, abs=0.001)
    assert mission_risks(unsure, PASS).mean() == pytest.approx(mean, abs=0.002)
    assert risk_p90(PLAIN, PASS) is None


def test_the_map_shows_the_mean_over_the_errors():
    unsure, offsets = PLAIN.replace(uncertainty=mcm.Uncertainty(position=60)), [330, 390, 450]
    errors = 60 * truncnorm.ppf((np.arange(200) + 0.5) / 200, -3, 3)
    found = PLAIN.sensor.lateral_range(np.add.outer(offsets, errors), 2.5).mean(axis=1)
    miss = miss_probability(unsure, PASS, [(700, 500 + offset) for offset in offsets])
    assert miss == pytest.approx(1 - found, abs=0.01)


def test_sensitivity_is_the_risk_of_the_changed_scenario():
    weak = PLAIN.replace(figure_of_merit=45)
    found = sensitivity(weak, PASS)
    assert [each[:2] for each in found] == [
        *(("elevation_deg", -0.5), ("elevation_deg", 0.5), ("height", -2), ("height", 2)),
        *(("figure_of_merit", -3), ("drift", 0.01)),
    ]
    for error, size, risk in found[:-1]:
        changed = weak.replace(**{error: getattr(weak.sensor, error) + size})
        assert risk == pytest.approx(mcm.true_risk(changed, PASS), abs=0.002)
    (line,) = [line for line in describe(found).splitlines() if "matters most" in line]
    assert "tilted -0.5°" in line


def test_a_further_drift_adds_to_the_scenarios_own():
    strip, long = shapely.box(9000, -400, 10_000, 400), [Route.at_speed([(0, 0), (10_500, 0)], 2.5)]
    own, both = (
        mcm.Scenario(strip).replace(uncertainty=mcm.Uncertainty(drift=drift))
        for drift in (0.0075, 0.0125)
    )
    assert sensitivity(own, long)[-1].risk == pytest.approx(mcm.true_risk(both, long), abs=0.002)
    assert mcm.true_risk(both, long) > mcm.true_risk(own, long) + 0.03


def test_a_sonar_that_an_error_blinds_still_has_a_sensitivity():
    grazing = PLAIN.replace(elevation_deg=2.2, elevation_slope=20_000, height=1)
    with pytest.raises(mcm.InputError, match="sees nothing"):
        mcm.true_risk(grazing.replace(elevation_deg=2.7), PASS)
    lower, higher, *_ = sensitivity(grazing, PASS)
    assert lower.risk < 0.01 and higher.risk == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("run", "needed"), [(0, 20 + 3 * 3), (400, 20 + 3 * 5)])
def test_the_clearance_grows_with_the_distance_run(run, needed):
    errors = mcm.Uncertainty(position=3, drift=0.01)
    for gap, broken in ((needed - 0.1, True), (needed + 0.1, False)):
        rock = shapely.Polygon([(run, gap), (run + 1, 300), (run - 1, 300)])
        scenario = PLAIN.replace(keep_out=rock, clearance=20, uncertainty=errors)
        found = violations(scenario, [Route.at_speed([(0, 0), (1000, 0)], 2.5)])
        assert bool(found) == broken
        assert all("more for the uncertain position" in sentence for sentence in found)


def test_the_separation_grows_by_three_deviations_of_the_gap():
    pair = PLAIN.replace(vehicles=2, uncertainty=mcm.Uncertainty(position=3, drift=0.01))
    needed = 50 + 3 * 5 * 2**0.5  # after 400 m
    for gap, broken in ((needed - 0.1, True), (needed + 0.1, False)):
        abreast = [Route.at_speed([(0, n * gap), (400, n * gap)], 2.5, n) for n in range(2)]
        assert bool(violations(pair, abreast)) == broken


def test_a_fleet_among_zones_and_shores_keeps_its_grown_limits(monkeypatch):
    monkeypatch.setattr("mcmsurvey.verdict.certificate._FEWEST_POINTS", 2**9)  # for speed
    island, east = shapely.Point(700, 500).buffer(100, quad_segs=3), shapely.box(700, 0, 1400, 1000)
    scenario = mcm.Scenario(
        BOX - island, stay_inside=True, clearance=15, zones=[mcm.Zone(east, weight=3)], risk=0.1
    ).replace(vehicles=2, start=(200, 500), uncertainty=mcm.Uncertainty(0.3, 1, 0, 8, 0.015))
    plan = mcm.plan(scenario, **QUICKLY)
    assert 0.09 < plan.risk < plan.risk_bound <= 0.1
    times, places, deviations = np.arange(0, plan.path_time, 0.5), [], []
    for _, rows in plan.track.to_frame().groupby("vehicle"):
        places.append(np.interp(times, rows.t_s, rows.x_m + 1j * rows.y_m))
        deviations.append(np.hypot(8, 0.015 * 2.5 * np.minimum(times, rows.t_s.max())))
        room = shapely.distance(
            scenario.area.shape.boundary, shapely.points(places[-1].view("(2,)f8"))
        )
        assert (room >= 15 + 3 * deviations[-1] - 0.02).all()
    spare = np.abs(places[0] - places[1]) - 50 - 3 * np.hypot(*deviations)
    assert spare.max() > 0 and spare[np.argmax(spare >= 0) :].min() >= -0.02


def test_a_start_within_the_grown_clearance_is_refused():
    with pytest.raises(mcm.InputError, match=r"60.0 m more for the uncertain position"):
        mcm.plan(UNSURE.replace(stay_inside=True, start=(50, 500)), **QUICKLY)


@pytest.mark.parametrize(
    ("errors", "says"),
    [
        ({"position": -1}, "position must be a finite number at least 0"),
        ({"height": float("nan")}, "height must be a finite"),
        ({"drift": 2}, "2 % is 0.02"),
        ({"height": 7}, "could be in the seabed"),
    ],
)
def test_impossible_errors_are_refused(errors, says):
    with pytest.raises(mcm.InputError, match=says):
        PLAIN.replace(uncertainty=mcm.Uncertainty(**errors))


def test_no_errors_are_no_uncertainty():
    assert PLAIN.replace(uncertainty=mcm.Uncertainty()) == UNSURE.replace(uncertainty=None) == PLAIN
    with pytest.raises(mcm.InputError, match="uncertainty must be"):
        PLAIN.replace(uncertainty=0.3)


def test_the_config_gives_every_vehicle_the_table_and_its_own_changes(save):
    text = '[uncertainty]\nheight = 1\ndrift = "0.5 %"\n[[vehicles]]\n[[vehicles]]\n'
    first, second = read_config(save("a.toml", text + "uncertainty = {position = 4}")).fleet
    assert first.vehicle.uncertainty == mcm.Uncertainty(height=1, drift=0.005)
    assert second.vehicle.uncertainty == mcm.Uncertainty(height=1, position=4, drift=0.005)
    with pytest.raises(mcm.InputError, match=r"Did you mean 'drift' under \[uncertainty\]"):
        read_config(save("b.toml", "[sensor]\ndrift = 0.01"))


def test_the_explorer_flies_the_track_under_the_errors_that_are_set():
    scene = explorers.bad_day(UNSURE, {"Pass": PASS}).scene(tilt=-0.5, drift=5, towards=0)
    carried = [Route([(-500, 500), (1900, 620)], PASS[0].t)]
    expected = mcm.true_risk(PLAIN.replace(elevation_deg=-6.5), carried)
    assert float(scene.numbers.split()[-2]) == pytest.approx(100 * expected, abs=0.01)
