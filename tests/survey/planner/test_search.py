import itertools

import numpy as np
import pytest
import shapely

import mcmlib as mcm
from mcmlib.kernel.threads import one_thread
from mcmsurvey.planner import search as planner

BOX = shapely.box(0, 0, 1400, 1000)
EAST = shapely.box(700, 0, 1400, 1000)
ISLAND = shapely.Point(700, 500).buffer(150, quad_segs=4)
PLAIN = mcm.Scenario(BOX).replace(start=(0, 0))
RIPPLES = mcm.Zone(BOX, best_course_deg=0, width_deg=12)
SLOWER = mcm.Vehicle(start=(1400, 0), speed=1.5, sensor=mcm.Sensor(height=12))

CASES = {
    "plain": PLAIN,
    "manhattan": PLAIN.replace(distance="manhattan"),
    "even odds": PLAIN.replace(risk=0.5),
    "rare misses": PLAIN.replace(area=shapely.box(0, 0, 900, 700), risk=0.005),
    "island, inside": mcm.Scenario(BOX - ISLAND, stay_inside=True, clearance=25),
    "pier": PLAIN.replace(keep_out=shapely.box(690, -200, 710, 700), clearance=10),
    "two parts": mcm.Scenario([shapely.box(0, 0, 500, 500), shapely.box(2000, 0, 2400, 500)]),
    "below the footprint": mcm.Scenario(shapely.box(0, 0, 80, 60)),
    "channel": mcm.Scenario(
        shapely.LineString([(0, 0), (1500, 0), (2200, 900), (3500, 1000)]).buffer(70),
        stay_inside=True,
    ),
    "another sonar": mcm.Scenario(shapely.box(0, 0, 300, 200)).replace(height=4, speed=1),
    "sluggish": PLAIN.replace(max_turn_rate_deg_s=0.7, nomoto_time=8),
    "density": PLAIN.replace(zones=[mcm.Zone(EAST, weight=30)]),
    "ripples": PLAIN.replace(zones=[RIPPLES]),
    "eight": PLAIN.replace(area=shapely.box(0, 0, 4000, 4000), vehicles=8),
    "pair": PLAIN.replace(vehicles=2, separation=80),
    "everything": PLAIN.replace(
        vehicles=[PLAIN.vehicle, SLOWER],
        keep_out=ISLAND,
        zones=[mcm.Zone(EAST, weight=5, best_course_deg=0, width_deg=30, floor=0.05)],
        risk=0.25,
    ),
}


def cases(*names):
    """The two largest plans take some ten seconds each."""
    slow = "eight", "everything"
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in slow)) for name in names]


def quick(scenario, **options):
    return mcm.plan(scenario, **{"effort": 0.04, "progress": False} | options)


@pytest.fixture(scope="module")
def planned():
    plans = {}
    return lambda name: plans.get(name) or plans.setdefault(name, quick(CASES[name]))


def forbidden(scenario):
    land = [*scenario.area.holes, scenario.keep_out]
    if scenario.stay_inside:
        land.append(scenario.area.shape.buffer(5000) - scenario.area.shape)
    return shapely.union_all(land)


@pytest.mark.parametrize("name", cases(*CASES))
def test_a_plan_is_certified_flyable_and_within_its_limits(planned, name):
    scenario, plan = CASES[name], planned(name)
    assert 0.85 * scenario.risk < plan.risk < plan.risk_bound <= scenario.risk
    assert plan.confidence == 0.999
    assert plan.path_time <= plan.lawnmower_time
    assert mcm.true_risk(scenario, plan.track, seed=7) <= scenario.risk
    frames = plan.track.to_frame().groupby("vehicle")
    for vehicle, (_, rows) in zip(scenario.vehicles, frames, strict=True):
        xy = rows[["x_m", "y_m"]].to_numpy()
        assert rows.turn_rate_deg_s.abs().max() <= vehicle.max_turn_rate_deg_s * (1 + 1e-9)
        if vehicle.start:
            assert tuple(xy[0]) == vehicle.start
        else:
            assert shapely.intersects_xy(scenario.area.shape, *xy[0])
        if not (land := forbidden(scenario)).is_empty:
            assert shapely.LineString(xy).distance(land) > max(scenario.clearance - 0.02, 0)


@pytest.mark.parametrize("name", cases("plain", "manhattan", "island, inside", "everything"))
def test_the_risk_is_that_of_the_delivered_rows(planned, brute_force, grid, name):
    scenario, plan = CASES[name], planned(name)
    looks = []
    for _, rows in plan.track.to_frame().groupby("vehicle"):
        seconds = np.convolve(np.diff(rows.t_s), [0.5, 0.5])
        heading = np.radians(90 - rows.course_deg.to_numpy())
        looks.append((rows[["x_m", "y_m"]].to_numpy(), heading, seconds))
    mines = grid(BOX.bounds, 12.5 if scenario.obstacles.is_empty else 25)
    mines = mines[shapely.contains_xy(scenario.seabed, mines)]
    weights = 1 + 4.0 * shapely.contains_xy(EAST, mines) * bool(scenario.zones)
    risk = np.average(brute_force(scenario, looks, mines), weights=weights)
    assert plan.risk == pytest.approx(risk, abs=0.001 if scenario.obstacles.is_empty else 0.003)


@pytest.mark.parametrize("name", ["plain", "even odds", "density"])
def test_the_search_beats_the_lawnmower(planned, name):
    plan = planned(name)
    assert plan.path_time < 0.99 * plan.lawnmower_time
    assert mcm.true_risk(plan.scenario, plan.lawnmower) <= plan.scenario.risk


def test_the_papers_square_is_under_its_target():
    assert quick(mcm.paper_scenario(distance="euclidean"), effort=0.4).path_time <= 1930


def test_a_fleet_keeps_apart_and_shares_the_work(planned):
    plan = planned("pair")
    times = np.arange(0, plan.path_time, 0.25)
    places = [
        np.interp(times, rows.t_s, rows.x_m + 1j * rows.y_m)
        for _, rows in plan.track.to_frame().groupby("vehicle")
    ]
    apart = np.abs(places[0] - places[1])
    assert apart[np.argmax(apart >= 80) :].min() >= 80 - 0.01
    assert plan.closest_approach >= 80 - 0.01
    assert plan.path_time < 0.75 * planned("plain").path_time


def test_a_plan_that_ignores_ripples_misses_the_risk_over_them(planned):
    assert mcm.true_risk(CASES["ripples"], planned("plain").track) > 0.1


def test_neutral_zones_change_nothing(planned):
    neutral = mcm.Zone(EAST, weight=1, best_course_deg=10, width_deg=5, floor=1)
    assert quick(PLAIN.replace(zones=[neutral])).path_time == planned("plain").path_time


def test_the_seed_decides_the_plan_on_any_number_of_threads(planned):
    with one_thread():
        again = quick(PLAIN)
    assert again.track.to_frame().equals(planned("plain").track.to_frame())
    assert quick(PLAIN, seed=1).risk != again.risk


def test_a_spent_time_budget_gives_the_first_certified_plan(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(planner.time, "monotonic", lambda: float(next(ticks)))
    said = []
    plan = mcm.plan(PLAIN, time_budget=1, progress=said.append)
    assert plan.risk_bound <= 0.05
    assert plan.path_time == plan.lawnmower_time and plan.winner is None
    assert said[-1].startswith("Certified")
    assert not any("Level" in line for line in said)


def test_a_request_that_cannot_be_met_reports_the_best_risk(monkeypatch):
    monkeypatch.setattr("mcmsurvey.verdict.certificate._FEWEST_POINTS", 2**9)  # for speed
    # Too narrow to turn in, so what lies astern of the start is never seen.
    canal = mcm.Scenario(shapely.box(0, 0, 1000, 40), stay_inside=True).replace(start=(400, 20))
    with pytest.raises(mcm.RiskNotMetError, match="best that kept every limit") as caught:
        quick(canal)
    assert 0.35 < caught.value.best_risk < 0.7


@pytest.mark.parametrize(
    ("scenario", "options", "says"),
    [
        (PLAIN.replace(keep_out=ISLAND, start=(700, 500)), {}, "on land"),
        (PLAIN.replace(stay_inside=True, start=(-5, 0)), {}, "outside the area"),
        (PLAIN.replace(keep_out=ISLAND, start=(540, 500), clearance=30), {}, "clearance of 30"),
        (CASES["two parts"].replace(stay_inside=True), {}, "cannot be reached"),
        (PLAIN.replace(keep_out=ISLAND.buffer(100) - ISLAND), {}, "cannot be reached"),
        (mcm.Scenario(BOX, stay_inside=True, clearance=600), {}, "leaves no water"),
        (mcm.Scenario(shapely.box(0, 0, 1e5, 1e5)), {}, "Split the area"),
        (PLAIN.replace(risk=1e-6), {}, "down to 0.01 %"),
        (PLAIN, {"time_budget": 0}, "time_budget"),
        (PLAIN, {"effort": float("nan")}, "effort"),
        (PLAIN, {"seed": -1}, "seed"),
        (BOX, {}, "must be a Scenario"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(scenario, options, says):
    with pytest.raises(mcm.InputError, match=says):
        quick(scenario, **options)


def test_the_history_follows_each_guess_through_the_levels(planned):
    plan = planned("plain")
    assert len(plan.history) == 4
    for earlier, later in itertools.pairwise(plan.history):
        assert set(later) <= set(earlier)
    assert plan.history[-1][plan.winner].time == pytest.approx(plan.path_time, rel=0.1)
