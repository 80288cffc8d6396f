import signal
import threading
import time
from functools import partial

import numpy as np
import pytest
import shapely
from shapely import box

import mcmlib as mcm
from mcmlib import InputError, Scenario, Zone
from mcmlib.kernel import evaluator
from mcmlib.kernel.poses import SECONDS, pose_array
from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.mines import Points
from mcmlib.model.route import Route
from mcmlib.model.track import Track, Voyage
from mcmlib.risk import estimate
from mcmlib.risk.estimate import miss_probability, risk_on, stream
from mcmlib.risk.quadrature import graded_poses, poses_of
from mcmsurvey.planner.reaching import first_reaching

ENDS = [(500, 1500), (2500, 1500)]
PASS = [Route.at_speed(ENDS, 2.5)]
PAPER = mcm.paper_scenario(distance="euclidean")
EAST = box(1500, 500, 2500, 2500)


def lap(vehicle):
    turn_rate = vehicle.speed / 600
    knots, rudder = (
        np.array([0, 2 * np.pi / turn_rate]),
        np.array([turn_rate / vehicle.nomoto_gain]),
    )
    # The turn begins one Nomoto time late, so the start lies that far back along the tangent.
    start = (1500 - vehicle.speed * vehicle.nomoto_time, 900.0)
    return Track((Voyage(vehicle, start, 0.0, knots, rudder),))


# From a separate program, written from the paper's formulas.
@pytest.mark.parametrize(
    ("distance", "after_pass", "after_lap"),
    [("euclidean", 0.6264, 0.2580), ("manhattan", 0.7254, 0.4031)],
)
def test_reference_risks(distance, after_pass, after_lap):
    scenario = mcm.paper_scenario(distance=distance)
    for flown, expected in ((PASS, after_pass), (lap(scenario.vehicle), after_lap)):
        assert mcm.true_risk(scenario, flown) == pytest.approx(expected, abs=3e-4)


def test_true_risk_is_good_to_three_in_ten_thousand():
    risks = [mcm.true_risk(PAPER, lap(PAPER.vehicle), seed) for seed in range(10)]
    assert len(set(risks)) == 10
    assert risks == pytest.approx([0.2580] * 10, abs=3e-4)


@pytest.mark.parametrize(
    "changes",
    [{}, {"distance": "euclidean", "scan_rate": 0.3}, {"speed": 6, "nomoto_time": 20}],
    ids=["paper", "weak", "sluggish"],
)
def test_graded_poses_are_as_good_as_a_far_finer_rule(changes, brute_force, grid):
    scenario = mcm.paper_scenario(**changes)
    vehicle = scenario.vehicle
    knots = np.array([0, 1200, 1500, 1900, 2000, 3000]) / vehicle.speed
    rudder = np.radians([0.05, 1.2, 0, -2.9, 0.1]) / vehicle.nomoto_gain
    track = Track((Voyage(vehicle, (700, 900), 0.1, knots, rudder),))
    poses = graded_poses(track)
    assert poses[SECONDS].sum() == pytest.approx(track.duration)
    assert poses.shape[1] < 0.7 * poses_of(scenario, track).shape[1]

    mines = grid((500, 500, 2500, 2500), 10)
    points = Points(mines, np.full(len(mines), 1 / len(mines)))
    states = track.voyages[0].states(vehicle.fine_step / 8)
    xy, heading = ((values[1:] + values[:-1]) / 2 for values in (states.xy, states.heading))
    finer = xy, heading, np.diff(states.t)
    risk, miss = estimate.risk_and_misses(scenario, poses, points)
    reference, _ = estimate.risk_and_misses(scenario, pose_array(*finer), points)
    assert risk == pytest.approx(reference, abs=1.5e-4)
    assert np.abs(miss[::199] - brute_force(scenario, [finer], mines[::199])).mean() < 2e-3


def test_a_track_that_is_stopped_at_once_finds_nothing():
    assert mcm.true_risk(PAPER, lap(PAPER.vehicle).until(0)) == pytest.approx(1, abs=1e-3)


def test_weights_ripples_and_an_island_against_a_weighted_grid(brute_force, grid):
    island, dense, empty = box(400, 460, 500, 560), box(0, 400, 400, 800), box(600, 0, 800, 200)
    rippled = Zone(box(200, 0, 800, 400), best_course_deg=20, width_deg=30, floor=0.02)
    zones = [Zone(dense, weight=6), Zone(empty, weight=0), rippled]
    scenario = Scenario(box(0, 0, 800, 800) - island, zones=zones).replace(scan_rate=0.1)
    mines = grid((0, 0, 800, 800), 10)
    mines = mines[~shapely.contains_xy(island | empty, mines)]
    density = np.where(shapely.contains_xy(dense, mines), 6, 1)
    xy = np.column_stack([np.arange(-98, 700, 4), np.full(200, 380)])
    miss = brute_force(scenario, [(xy, np.zeros(200), np.full(200, 1.6))], mines)

    flown = [Route.at_speed([(-100, 380), (700, 380)], 2.5)]
    expected = np.average(miss, weights=density)
    assert abs(expected - miss.mean()) > 0.02
    assert mcm.true_risk(scenario, flown) == pytest.approx(expected, abs=1e-3)
    assert np.abs(miss_probability(scenario, flown, mines) - miss).mean() < 1e-3


@pytest.mark.parametrize(
    "zone",
    [
        Zone(EAST, weight=1),
        Zone(box(0, 0, 3000, 3000), weight=7),
        Zone(EAST, best_course_deg=0, width_deg=5, floor=1),
        Zone(box(0, 0, 3000, 3000), best_course_deg=270, width_deg=5),
    ],
    ids=["weight 1", "equal weights", "floor 1", "along the best course"],
)
def test_zones_that_change_nothing(zone):
    plain = mcm.true_risk(PAPER, PASS)
    assert mcm.true_risk(PAPER.replace(zones=[zone]), PASS) == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize(("weight", "like"), [(1e-320, 0), (9e299, 1e12)])
def test_extreme_weights(weight, like):
    found, expected = (
        mcm.true_risk(PAPER.replace(zones=[Zone(EAST, weight=w)]), PASS) for w in (weight, like)
    )
    assert found == pytest.approx(expected, abs=3e-4)


def test_land_occludes_what_lies_behind_it():
    wall = box(0, 1600, 3000, 1601)
    mines = [(1500, 1700), (1500, 1300)]
    assert miss_probability(PAPER, PASS, mines).max() < 1e-6
    behind, open_water = miss_probability(PAPER.replace(keep_out=wall), PASS, mines)
    assert behind == 1 and open_water < 1e-6


@pytest.mark.parametrize("speed", [0.5, 100.0])
def test_a_route_is_evaluated_at_its_own_speed(speed):
    offsets = np.array([0.0, 300.0, 360.0, 400.0])
    mines = np.column_stack([np.full(4, 1700), 1500 + offsets])
    scenario = PAPER.replace(scan_rate=speed / 100)
    found = 1 - miss_probability(scenario, [Route.at_speed(ENDS, speed)], mines)
    np.testing.assert_allclose(found, scenario.sensor.lateral_range(offsets, speed), atol=1e-4)


def test_at_rest_only_a_known_heading_searches():
    spot, times, mine = [(1000, 1000)] * 2, [0, 0.1], (1000, 1200)
    assert miss_probability(PAPER, [Route(spot, times)], (1200, 1000)) == 1
    north = Route(spot, times, heading=[np.pi / 2] * 2)
    assert miss_probability(PAPER, [north], mine) == pytest.approx(np.exp(-1.99441), abs=1e-5)


def test_first_reaching_finds_when_the_risk_is_met():
    track, points = lap(PAPER.vehicle), SeabedSampler(PAPER, 2000).draw(stream(0, "test"))
    poses = poses_of(PAPER, track)
    reaching = partial(first_reaching, evaluator.evaluator_of(PAPER), poses, points)
    reached = reaching(0.5)
    assert reached.risk <= 0.5 < risk_on(PAPER, track.until(reached.time - 3), points)
    assert reached.risk == pytest.approx(
        risk_on(PAPER, track.until(reached.time), points), abs=1e-5
    )
    assert reaching(0.5, after=reaching(0.7))[:2] == pytest.approx(reached[:2], abs=1e-6)
    ended = reaching(0.01)
    assert ended.time == pytest.approx(track.duration)
    assert reaching(0.005, after=ended)[:2] == ended[:2]


def test_streams_repeat_and_differ_by_seed_and_purpose():
    keys = [(1, "solver"), (1, "solver"), (1, "check"), (2, "solver")]
    first, again, *others = (stream(*key).random() for key in keys)
    assert first == again and len({first, *others}) == 3


def test_a_nearly_blind_sonar_needs_no_endless_estimate():
    risk = mcm.true_risk(PAPER.replace(scan_rate=1e-6), [PASS[0].until(10)])
    assert risk == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("score", [mcm.true_risk, mcm.check])
@pytest.mark.parametrize(
    ("scenario", "flown", "seed", "says"),
    [
        (PASS, PAPER, 0, "first argument must be a Scenario"),
        (PAPER, np.array(ENDS), 0, r"such as plan\.track"),
        (PAPER, "track.csv", 0, r"mcm\.read_track"),
        (PAPER, None, 0, r"such as plan\.track"),
        (PAPER, [Route.at_speed(ENDS, 2.5, vehicle=1)], 0, "as many vehicles as the track"),
        (PAPER, [Route(ENDS, [0, 8e11])], 0, "metres and seconds"),
        (PAPER, PASS, -1, "seed must be a whole number of at least 0"),
    ],
)
def test_bad_arguments(score, scenario, flown, seed, says):
    with pytest.raises(InputError, match=says):
        score(scenario, flown, seed=seed)


@pytest.mark.parametrize("mines", [[(np.nan, 0)], [1, 2, 3]])
def test_bad_mine_positions(mines):
    with pytest.raises(InputError, match=r"finite positions \(x, y\)"):
        miss_probability(PAPER, PASS, mines)


def test_threads_share_a_large_estimate_without_changing_it(monkeypatch):
    scenario = mcm.paper_scenario(distance="euclidean")
    points = SeabedSampler(scenario, 2**17).draw(np.random.default_rng(0))
    monkeypatch.setattr(evaluator, "thread_count", lambda: 3)
    shared = risk_on(scenario, PASS, points)
    monkeypatch.setattr(evaluator, "_THREADED_POINTS", np.inf)
    assert shared == pytest.approx(risk_on(scenario, PASS, points), rel=1e-12)
    assert shared == pytest.approx(0.6264, abs=5e-4)


def test_a_detailed_coast_blocks_exactly_the_lines_that_cross_it(brute_force, grid):
    angles = np.linspace(0, 2 * np.pi, 1500, endpoint=False)
    outline = (500 + 150 * np.sin(5 * angles) + 20 * np.sin(90 * angles)) * np.exp(1j * angles)
    rocks = [shapely.Point(x, y).buffer(9, 2) for x, y in grid((-250, 30, 250, 230), 70)]
    water = shapely.Polygon(np.c_[outline.real, outline.imag]) - shapely.union_all(rocks)
    scenario = Scenario(water, stay_inside=True).replace(scan_rate=0.05)
    flown = [Route.at_speed([(-300, -10), (300, 10)], 2.5)]
    mines = grid(water.bounds, 83)
    mines = mines[shapely.contains_xy(water, mines)]
    poses = poses_of(scenario, flown)
    expected = brute_force(scenario, [(poses[:2].T, poses[2], poses[3])], mines)
    np.testing.assert_allclose(miss_probability(scenario, flown, mines), expected, atol=1e-4)
    in_open_sea = miss_probability(scenario.replace(area=water.envelope), flown, mines)
    assert (expected - in_open_sea > 0.05).sum() > 10


@pytest.fixture
def ctrl_c_raises():
    """A background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("drift", [0, 0.01])
def test_ctrl_c_during_the_kernel_is_a_keyboard_interrupt(drift, ctrl_c_raises):
    scenario = mcm.paper_scenario(scan_rate=0.05, uncertainty=mcm.Uncertainty(drift=drift))
    points = SeabedSampler(scenario, 2**15).draw(np.random.default_rng(0))
    poses = poses_of(scenario, PASS)
    estimate.risk_and_misses(scenario, poses, points)
    ctrl_c = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    deadline = time.monotonic() + 60
    try:
        with pytest.raises(KeyboardInterrupt):
            ctrl_c.start()
            while time.monotonic() < deadline:
                estimate.risk_and_misses(scenario, poses, points)
    finally:
        ctrl_c.cancel()


@pytest.mark.parametrize("scan_rate", [5, 0.05])
def test_the_time_grid_need_not_resolve_a_sharp_near_edge(scan_rate, brute_force):
    sensor = mcm.Sensor(
        vertical_fov_deg=20, elevation_deg=-15, height=5, figure_of_merit=36, sigma=3
    )
    scenario = Scenario(box(0, 0, 120, 120)).replace(
        sensor=sensor, scan_rate=scan_rate, speed=1.5, max_turn_rate_deg_s=10
    )
    vehicle = scenario.vehicle
    assert vehicle.speed * vehicle.fine_step > 0.5  # the near edge is 0.07 m
    rudder = np.radians([10, -10, 0, 10]) / vehicle.nomoto_gain
    track = Track((Voyage(vehicle, (20, 30), 0.0, np.array([0, 9, 15, 30, 45.0]), rudder),))
    states, points = (
        track.voyages[0].states(0.04),
        SeabedSampler(scenario, 2048).draw(stream(0, "")),
    )
    seconds = np.convolve(np.diff(states.t), [0.5, 0.5])
    fine = brute_force(scenario, [(states.xy, states.heading, seconds)], points.xy)
    assert risk_on(scenario, track, points) == pytest.approx(points.weights @ fine, rel=3e-3)
