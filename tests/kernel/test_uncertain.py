from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.stats import kstest, truncnorm

import mcmlib as mcm
from mcmlib.kernel.error_model import multipliers
from mcmlib.kernel.evaluator import JointSamples, RiskEvaluator
from mcmlib.kernel.poses import COS, GRADIENT_ROWS, HEADING, SIN, pose_array
from mcmlib.kernel.seabed import SeabedSampler

ERRORS = mcm.Uncertainty(elevation_deg=0.5, height=2, figure_of_merit=4, position=20, drift=0.03)
UNCERTAIN = mcm.Scenario(shapely.box(0, 0, 1200, 1000)).replace(uncertainty=ERRORS, scan_rate=0.5)
SHORT = mcm.Sensor(vertical_fov_deg=20, elevation_deg=-15, height=12, figure_of_merit=42, sigma=3)
RIPPLES = mcm.Zone(shapely.box(0, 0, 600, 1000), best_course_deg=70, width_deg=20, floor=0.01)
CASES = {
    "plain": UNCERTAIN,
    "manhattan": UNCERTAIN.replace(distance="manhattan"),
    "up to the horizon": UNCERTAIN.replace(elevation_deg=-3, figure_of_merit=55),
    "island and ripples": UNCERTAIN.replace(
        keep_out=shapely.box(500, 560, 640, 660), zones=[RIPPLES]
    ),
    "unlike vehicles": UNCERTAIN.replace(
        vehicles=[
            UNCERTAIN.vehicle,
            mcm.Vehicle(sensor=SHORT, uncertainty=mcm.Uncertainty(1, 0, 3)),
        ]
    ),
}
CUT_NORMAL = truncnorm(-3, 3)


def arcs(scenario):
    """For each vehicle: places, headings, seconds and metres run."""
    run = np.arange(2.5, 1000, 5)
    for n in range(len(scenario.vehicles)):
        heading = 0.5 + 0.4 * n - run / 1000
        xy = (50, 200) + 1000 * np.column_stack([-np.sin(heading), np.cos(heading)])
        yield xy - xy[0] + (50, 200 + 90 * n), heading, np.full(len(run), 2.0), run


def poses_of(scenario):
    each = [np.vstack([pose_array(*arc[:3], n), arc[3]]) for n, arc in enumerate(arcs(scenario))]
    return np.hstack(each)


def normals_of(scenario, draws):
    steps = multipliers(0, len(scenario.vehicles))
    return CUT_NORMAL.ppf(draws[:, None, None] * steps / 2.0**64)


@pytest.mark.parametrize("name", CASES)
def test_each_mine_is_missed_as_the_formula_says_for_its_own_errors(name, brute_force):
    scenario, rng = CASES[name], np.random.default_rng(0)
    places, draws = (
        SeabedSampler(scenario, 600).places(rng),
        rng.integers(2**64, size=3, dtype="u8"),
    )
    mission = np.arange(len(places.xy)) % 3
    miss = RiskEvaluator(scenario)(poses_of(scenario), JointSamples.of(places, draws[mission]))[1]
    assert ((miss > 0.01) & (miss < 0.99)).mean() > 0.03
    for k, normals in enumerate(normals_of(scenario, draws)):
        fleet, looks = [], []
        for vehicle, (xy, heading, seconds, run), z in zip(
            scenario.vehicles, arcs(scenario), normals, strict=True
        ):
            errors, sensor = vehicle.uncertainty, vehicle.sensor
            true = {
                name: getattr(sensor, name) + getattr(errors, name) * size
                for name, size in zip(
                    ("elevation_deg", "height", "figure_of_merit"), z, strict=False
                )
            }
            fleet.append(SimpleNamespace(sensor=replace(sensor, **true)))
            position_error = errors.position * z[3:5] + errors.drift * run[:, None] * z[5:]
            looks.append((xy + position_error, heading, seconds))
        truly = SimpleNamespace(**vars(scenario) | {"vehicles": fleet})
        expected = brute_force(truly, looks, places.xy[mission == k])
        np.testing.assert_allclose(miss[mission == k], expected, atol=2e-4)


def test_draws_give_a_whole_fleet_independent_truncated_normal_errors():
    draws = np.random.default_rng(0).integers(2**64, size=3000, dtype="u8")
    normals = normals_of(UNCERTAIN.replace(vehicles=16), draws).reshape(len(draws), -1)
    assert kstest(normals.ravel(), CUT_NORMAL.cdf).pvalue > 0.001
    assert np.abs(np.corrcoef(normals.T) - np.eye(112)).max() < 5 / len(draws) ** 0.5


def test_successive_draws_spread_every_error_of_every_mission_evenly():
    shares = np.arange(64, dtype="u8")[:, None] * multipliers(3, 30).ravel() / 2.0**64
    assert np.diff(np.sort(shares, axis=0), axis=0).max() < 4 / 64
    assert not set(multipliers(0, 3).flat) & set(multipliers(3, 30).flat)


@pytest.mark.parametrize("name", CASES)
def test_the_gradient_matches_differences(name):
    scenario, rng = CASES[name], np.random.default_rng(1)
    evaluate, poses = RiskEvaluator(scenario), poses_of(scenario)
    points = SeabedSampler(scenario, 500).draw(rng)
    gradient = np.zeros((GRADIENT_ROWS, poses.shape[1]))
    evaluate(poses, points, gradient=gradient)
    for row in range(GRADIENT_ROWS):
        step, risks = 1e-6 * rng.normal(size=poses.shape[1]), []
        for way in (1, -1):
            moved = poses.copy()
            moved[row] += way * step
            moved[COS], moved[SIN] = np.cos(moved[HEADING]), np.sin(moved[HEADING])
            risks.append(evaluate(moved, points)[0])
        assert gradient[row] @ step == pytest.approx((risks[0] - risks[1]) / 2, rel=1e-3, abs=2e-13)
