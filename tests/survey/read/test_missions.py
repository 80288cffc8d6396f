"""Missions and fences are read as the autopilot would fly them, or refused."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pyproj
import pytest
import shapely

from mcmlib import Area, InputError, Scenario, Uncertainty, read_scenario, read_track, true_risk
from mcmlib.model.projection import Projection
from mcmsurvey.read.formats import autopilots
from mcmsurvey.verdict.alternatives import violations
from mcmsurvey.verdict.earlier import sorties_in
from mcmsurvey.verdict.follower import Helm, fly

SEA = Scenario(Area(shapely.box(-2000, -2000, 2000, 2000), Projection(-4.2, 50.3)))
PLAIN = Scenario(SEA.area.shape)
HOME, A, B, C, D = (-300, 0), (0, 0), (0, 400), (300, 400), (300, 0)
SQUARE = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]


def go(place, wait=0, radius=0, command=16):
    return command, [wait, radius], place


def do(command, *parameters):
    return command, list(parameters), None


@pytest.fixture
def rows(placed):
    def rows(items):
        for command, parameters, place in items:
            lon, lat = placed([place])[0] if place else (0, 0)
            yield command, [*[*parameters, 0, 0, 0, 0][:4], lat, lon, 0]

    return rows


@pytest.fixture
def wpl(rows):
    def text(items, version=110):
        lines = (
            "\t".join(map(str, [k, 0, 3, command, *values, 1]))
            for k, (command, values) in enumerate(rows(items))
        )
        return "\n".join([f"QGC WPL {version}", *lines]) + "\n"

    return text


@pytest.fixture
def qgc(rows, placed):
    def plan(items=(), surveys=(), inside=(), outside=(), **more):
        def ring(xy):
            return np.array(placed(xy))[:, ::-1].tolist()

        listed = [
            {"type": "SimpleItem", "doJumpId": k, "frame": 3, "command": command, "params": values}
            for k, (command, values) in enumerate(rows(items), 1)
        ]
        listed += [{"type": "ComplexItem", "polygon": ring(xy)} for xy in surveys]
        fences = [{"inclusion": xy in inside, "polygon": ring(xy)} for xy in (*inside, *outside)]
        mission = {"items": listed, "plannedHomePosition": [*ring([HOME])[0], 0]}
        return {"fileType": "Plan", "mission": mission, "geoFence": {"polygons": fences}} | more

    return plan


@pytest.fixture(params=[".waypoints", ".plan"])
def mission(request, save, wpl, qgc):
    """Reads these items, numbered from 1, in either format."""

    def read(*items, scenario=SEA):
        content = qgc(items) if request.param == ".plan" else wpl([go(HOME), *items])
        (route,) = read_track(save(f"m{request.param}", content), scenario)
        return route

    return read


@pytest.mark.parametrize(
    ("items", "flown"),
    [
        ([go(A), go(B), do(20), go(C), go(D)], [A, B, HOME]),
        ([go(A), go(B), (179, [], D), do(20)], [A, B, D]),
        ([go(A), go(B), do(179, 1), go(C), do(20)], [A, B, C, B]),
        ([go(A), go(B, command=17), go(C), do(18)], [A, B]),
        ([go(A), do(177, 4, 1), go(B), go(C)], [A, C]),
        ([go(A), do(177, 4, -1), go(B), go(C), go(D)], [A, C, D]),
        ([go(A), do(177, 4, 0), go(B), go(C)], [A, B, C]),
        ([go(A), go(B), do(177, 1, 2), go(C)], [A, B, A, B, A, B, C]),
        ([go(A), go(B), go(C), do(177, 2, -1), go(D)], [A, B, C, B]),
        ([go(A), go(B), do(177, 3, -1), go(D)], [A, B]),
        ([go(A), go(B), do(177, 1, 1), go(C), do(177, 1, 1)], [A, B, A, B, C, A, B, C]),
        ([go(A), go(B), do(177, 1, 1), go(C), do(177, 1, -1)], [A, B, A, B, C, A]),
        # Old versions fly D on the second and third lap, and new ones on the second only.
        ([go(A), do(177, 4, 1), go(D), go(B), do(177, 1, 2), go(C)], [A, B, A, D, B, A]),
        ([go(A), go(B), go(C, command=21), do(20)], [A, B]),
        ([go(A), do(601, 7, 1), go(B), do(600, 7), go(C)], [A, C]),
        ([go(D, command=22), go(A), do(206, 5), (201, [], C), do(194, 0), go(B)], [A, B]),
    ],
)
def test_the_waypoints_that_are_surely_reached(mission, items, flown):
    np.testing.assert_allclose(mission(*items).xy, flown, atol=0.01)


@pytest.mark.parametrize(
    ("between", "seconds"),
    [
        ([do(178, 1, 4)], 100),
        ([do(178, 0, 4), do(178, 2, 0.5), do(178, 3, 1)], 100),
        ([do(178, 0, 4), do(178, 3, 8)], 50),
        ([do(178, 1, 4), do(178, 1, -1)], 100),
        ([do(178, 1, 4), do(178, 1, -2)], 100),
        ([do(178, 1, 1), do(178, 1, -2)], 160),
        ([do(178, 1, 2.2)], 400 / 2.2),
        ([do(178, 1, 0.01)], 160),
        ([do(93, 30), do(178, 1, 1)], 190),
        ([do(93, 30), do(178, 1, 4)], 130),
        ([do(93, 30)], 190),
        ([go(A, wait=20, command=19)], 180),
    ],
)
def test_waits_and_the_highest_speed_that_may_be_flown(mission, between, seconds):
    route = mission(go(A), *between, go(B))
    assert route.t[-1] == pytest.approx(seconds, abs=0.01)
    assert fly(SEA.replace(start=A), [route]).routes[0].t[-1] == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([go(C, command=82)], "item 3: Command 82"),
        ([go(C, command=18)], "loiter in circles"),
        ([do(194, 1)], "astern"),
        ([do(176, 1, 11)], "change the mode"),
        ([do(31010)], "Command 31010"),
        ([do(177, 9, 1)], "jumps to 9"),
        ([do(177, 1, 1e9)], "limit is 32,767"),
        ([do(112, 60), do(178, 1, 9)], "condition delays"),
        ([do(112, 60), do(179, 1)], "condition delays"),
        ([do(20), go(C, command=18)], "loiter in circles"),
        ([do(206, 5), do(177, 3, 500), go(C)], "holds no waypoint"),
        ([go(C, command=21), go(D)], "follows a landing"),
        ([go((900e3, 0))], "km in one leg"),
    ],
)
def test_what_may_change_the_path_is_refused(mission, items, cause):
    with pytest.raises(InputError, match=cause):
        mission(go(A), go(B), *items)


def test_steps_are_counted_as_the_jumps_are_followed(mission, monkeypatch):
    monkeypatch.setattr(autopilots, "_MOST_STEPS", 5000)
    with pytest.raises(InputError, match="nested too deeply"):
        mission(go(A), go(B), *[do(177, 1, 30_000)] * 99)


def test_a_mission_that_begins_with_its_return_is_refused(mission):
    with pytest.raises(InputError, match="none of it is surely flown"):
        mission(do(20), go(A), go(B))


@pytest.mark.parametrize(("speed", "seconds"), [(1, 160), (4, 100)])
def test_a_speed_before_the_first_waypoint_may_be_missed(mission, speed, seconds):
    assert mission(do(178, 1, speed), go(A), go(B)).t[-1] == pytest.approx(seconds, abs=0.01)


def with_rock(scenario, place):
    return scenario.replace(keep_out=shapely.Point(place).buffer(10))


@pytest.mark.parametrize(
    ("items", "rock"),
    [
        ([go(A), go(B), do(20), go((-300, -600))], (-300, -600)),
        ([go(A), go(B), go((0, 900), command=21)], (0, 900)),
        # Only from 4.7 on is the first jump taken again, from C straight to D.
        ([go(A), go(B), do(177, 5, 1), go(A), go(D), go(A), go(C), do(177, 3, 2)], (300, 200)),
        # A small board does not take the sixteenth jump, which avoids the rock.
        ([go(A), go(B), *[do(177, 1, 0)] * 15, do(177, 20, 1), go((0, 900)), go(C)], (0, 900)),
        # Only at 9 m/s does it swing this wide.
        ([go(A), do(178, 3, 9), go((0, 1000)), go((900, 1000))], (172, 1172)),
    ],
)
def test_what_only_some_autopilots_fly_must_be_safe(mission, items, rock):
    route = mission(*items)
    assert not violations(SEA, [route])
    found = violations(with_rock(SEA, rock), [route])
    assert found and all(sentence.startswith("Possibly: ") for sentence in found)


def test_items_after_a_return_earn_no_credit_in_any_risk(mission):
    lanes = Scenario(Area(shapely.box(900, 0, 1100, 400), SEA.area.projection))
    items = [go(A), go(B), do(20), go((1000, -600)), go((1000, 400))]
    route = mission(*items)
    assert true_risk(lanes, [route]) > 0.999
    assert true_risk(lanes, sorties_in(lanes, [route])[0].routes) > 0.999
    assert true_risk(lanes, [mission(*items[:2], *items[3:])]) < 0.05


def test_a_return_earns_credit_only_if_the_launch_is_known(mission, save, wpl):
    items = [go(A), go(B), do(20)]
    np.testing.assert_allclose(mission(*items, scenario=SEA.replace(start=HOME)).xy[-1], HOME, 0, 1)
    elsewhere = SEA.replace(start=D)
    homeless = read_track(save("m.waypoints", wpl(items, 120)), elsewhere)
    for routes in ([mission(*items, scenario=elsewhere)], homeless):
        np.testing.assert_allclose(routes[0].xy, [A, B], atol=0.01)
        assert violations(with_rock(elsewhere, (150, 200)), routes)


def test_the_turn_into_the_next_lap_of_an_endless_loop_must_be_safe(mission):
    corners = [go((x, y)) for x, y in SQUARE]
    scenario = with_rock(SEA.replace(start=A), (48, -52))
    assert not violations(scenario, [mission(*corners, go(A))])
    (found,) = violations(scenario, [mission(*corners, do(177, 1, -1))])
    assert found.startswith("As flown: Vehicle 1 enters")


def test_a_great_count_of_jumps_is_shortened_and_what_follows_still_counts(mission, caplog):
    items = [go(A), go(B), do(177, 1, 32_767), go(C), do(177, 1, 32_767), go(D)]
    route = mission(*items)
    assert 80e3 < 2.5 * route.t[-1] < 90e3 and "too many laps" in caplog.text
    np.testing.assert_allclose(route.xy[-2:], [C, D], atol=0.01)
    drifting = SEA.replace(uncertainty=Uncertainty(drift=1e-6))
    route = mission(*items, scenario=drifting)
    assert route.xy[:, 0].max() < 1  # it is not known how far it has drifted by C
    assert "drift may outgrow" in violations(with_rock(drifting, (900, 900)), [route])[0]


def stepped_through(items, renews):
    """The waypoints' indices, by taking every jump one at a time."""
    counts, reached, k = Counter(), [], 0
    while k < len(items):
        target, repeats = items[k].values[:2]
        if items[k].command == 16:
            reached.append(k)
        elif counts[k] < repeats:
            counts[k] += 1
            k = target - 1
        elif renews:
            counts[k] = 0
        k += 1
    return reached


def test_shortened_loops_keep_every_leg_and_add_none(monkeypatch):
    monkeypatch.setattr(autopilots, "REPEATED_METRES", 0)
    rng, shortened = np.random.default_rng(0), 0
    for _ in range(150):
        items = []
        for k in range(0, 8, 2):  # each jump follows a waypoint, and leads to one
            jump = [2 * int(rng.integers(4)), int(rng.integers(9)), 0, 0, 0, 0, 0]
            items.append(autopilots.Item(k, 3, 16, [0, 0, 0, 0, 50, k / 100, 0], False))
            items.append(autopilots.Item(k + 1, 3, 177, jump, False))
        for renews in (False, True):
            whole = stepped_through(items, renews)
            order = autopilots._Sequencer(items, renews, counters=15).order
            assert Counter(pairwise(order)) <= Counter(pairwise(whole))
            assert set(pairwise(order)) == set(pairwise(whole)) and order[-1] == whole[-1]
            shortened += len(order) < len(whole)
    assert shortened > 100


def test_vehicles_keep_apart_on_every_lap_and_on_every_autopilot(save, wpl):
    pair = SEA.replace(vehicles=2, separation=50)

    def found(first, second):
        files = [
            save(f"vehicle{n}.waypoints", wpl([items[0], *items]))
            for n, items in enumerate([first, second], 1)
        ]
        return violations(pair, read_track(files, pair))

    crossing = [go((-1900, 200)), go((900, 200))]  # it passes x = 0 after 760 s
    assert not found([go(A), go(B)], crossing)
    assert "on a lap that is not simulated" in found([go(A), go(B), do(177, 1, -1)], crossing)[0]
    assert not found([go(A), go(B), do(177, 1, -1)], [go((-1900, 900)), go((900, 900))])
    assert found([go(A), go(B), do(20), go((0, 200))], crossing)[0].startswith("Possibly: ")


def test_a_return_among_rally_points_is_refused(save, qgc):
    plan = qgc([go(A), go(B), do(20)], rallyPoints={"points": [[50.3, -4.2, 0]]})
    with pytest.raises(InputError, match="rally point"):
        read_track(save("m.plan", plan), SEA)


def test_version_120_has_no_home_row(save, wpl):
    (route,) = read_track(save("m.waypoints", wpl([go(A), go(B), do(177, 0, 1)], 120)), SEA)
    np.testing.assert_allclose(route.xy, [A, B, A, B], atol=0.01)


@pytest.mark.parametrize(
    "retyped",
    [
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
        lambda text: text.replace("\t", ",").replace("110\n", "110,,,,,,,,,,,\n"),
        lambda text: text.replace(".", ",").replace("\t", ";"),
        lambda text: "Monday's lanes\n" + text.lower().replace("\t", "  ") + "# the end\n",
        lambda text: '"' + text.replace("\t", '","').replace("\n", '"\n"') + '"',
    ],
)
def test_a_waypoint_file_as_other_programs_leave_it(save, wpl, retyped):
    text = wpl([go(HOME), go(A), do(178, 1, 1.25), go(B)])
    (route,) = read_track(save("m.txt", retyped(text)), SEA)
    np.testing.assert_allclose([*route.xy.ravel(), *route.t], [*A, *B, 0, 320], atol=0.01)


def test_too_many_items_are_refused_before_they_are_read(save):
    with pytest.raises(InputError, match="lines of mission items"):
        read_track(save("m.waypoints", "QGC WPL 110\n" + "x\n" * 70_000), SEA)


def test_the_mission_s_own_fence_stops_the_vehicle(save, qgc):
    around = [(-500, -100), (500, -100), (500, 250), (-500, 250)]
    routes = read_track(save("m.plan", qgc([go(A), go(B)], inside=[around])), SEA)
    flight = fly(SEA.replace(start=A), routes)
    np.testing.assert_allclose(flight.routes[0].xy[-1], (0, 250), atol=0.1)
    assert "stopped by the mission's own fence" in flight.unfinished[0]
    assert routes[0].xy[-1, 1] < 253  # nor do the straight legs earn credit beyond it


@pytest.mark.parametrize("rock", [(48, 448), (-48, 298)], ids=["switched off", "return to launch"])
def test_whatever_follows_a_breach_of_its_own_fence_must_be_safe(save, qgc, rock):
    around = [(-500, -100), (500, -100), (500, 250), (-500, 250)]
    routes = read_track(save("m.plan", qgc([go(A), go(B), go(C)], inside=[around])), SEA)
    assert violations(with_rock(SEA, rock), routes)


def test_legs_after_a_breach_that_only_some_autopilots_make_earn_no_credit(save, qgc):
    around = [(-500, -100), (500, -100), (500, 500), (-500, 500)]
    items = [go((0, 900), command=22), go(A), go(B)]  # Rover skips the take-off beyond the fence
    (route,) = read_track(save("m.plan", qgc(items)), SEA)
    np.testing.assert_allclose(route.xy, [A, B], atol=0.01)
    with pytest.raises(InputError, match="none of it is surely flown"):
        read_track(save("m.plan", qgc(items, inside=[around])), SEA)


def test_inclusion_fences_intersect(save, qgc):
    shifted = [(x + 400, y + 500) for x, y in SQUARE]
    area = read_scenario(save("f.plan", qgc(inside=[SQUARE, shifted]))).area
    assert area.size == pytest.approx(600 * 500, rel=1e-4)
    with pytest.raises(InputError, match="share no water"):
        read_scenario(save("f.plan", qgc(inside=[SQUARE, [(x + 2000, y) for x, y in SQUARE]])))


def test_a_fence_beside_a_survey_binds_the_track_and_removes_no_seabed(save, qgc):
    half = [(-100, -100), (500, -100), (500, 1100), (-100, 1100)]
    scenario = read_scenario(save("f.plan", qgc(surveys=[SQUARE], inside=[half])))
    assert scenario.seabed.area == pytest.approx(1e6, rel=1e-4)
    assert scenario.fence.area == pytest.approx(600 * 1200, rel=1e-4)


def test_fence_items(save, wpl):
    items = [(5001, [4], corner) for corner in SQUARE]
    items += [(5000, [], (5, 5)), (5003, [1000], A), (5004, [100], (300, 300))]
    for listed in (items, [go(HOME), *items]):
        scenario = read_scenario(save("f.waypoints", wpl(listed)))
        assert scenario.area.size == pytest.approx(np.pi * (1e6 / 4 - 1e4), rel=1e-3)
        assert scenario.obstacles.area == pytest.approx(np.pi * 1e4, rel=1e-3)
    with pytest.raises(InputError, match="fence of 4 corners"):
        read_scenario(save("f.waypoints", wpl(items[1:])))


@pytest.mark.parametrize(
    "corners", [[(500, 500), *SQUARE, A], [(-9, -9), *SQUARE, A], [(5, 500), *SQUARE], [*SQUARE, A]]
)
def test_the_return_point_of_a_fen_file_is_no_corner(save, placed, corners):
    text = "#saved by hand\n" + "".join(f"{lat} {lon}\n" for lon, lat in placed(corners))
    assert read_scenario(save("f.fen", text)).area.size == pytest.approx(1e6, rel=1e-4)


def test_a_fen_file_without_a_return_point_or_a_closed_ring_is_refused(save, placed):
    with pytest.raises(InputError, match="return point"):
        read_scenario(save("f.fen", "".join(f"{lat} {lon}\n" for lon, lat in placed(SQUARE))))


def test_a_title_is_skipped_but_not_one_that_may_be_a_corner_or_turns_them_round(save):
    corners = "50.30 -4.20\n50.30 -4.19\n50.31 -4.19\n"
    area = read_scenario(save("a.poly", corners)).area
    assert read_scenario(save("a.poly", "Basin 2\nlat lon\n" + corners)).area == area
    for title in ("lon lat\n", "A 50.31 -4.20\n"):
        with pytest.raises(InputError, match="line 1"):
            read_scenario(save("a.poly", title + corners))


def block(*settings, kind="BHV_Waypoint"):
    return "\n".join([f"Behavior = {kind}", "{", "speed = 2", *settings, "}", ""])


ABC = "points = 0,0:0,400:300,400"
SURVEY = block(ABC, "condition = (DEPLOY = true) and !(BACK = true)", "endflag = BACK = true")
MODES = """initialize DEPLOY = false, BACK = false
set MODE = ACTIVE {
  DEPLOY = true
} INACTIVE
set MODE = SURVEYING {
  MODE = ACTIVE
  BACK != true
} RETURNING
"""


def flown_in(save, text, scenario=PLAIN):
    routes = read_track(save("m.bhv", text), scenario)
    return np.vstack([routes[0].xy[:1], *(route.xy[1:] for route in routes)])


@pytest.mark.parametrize(
    ("text", "flown"),
    [
        (block("points = 9,9:8,8", ABC), [A, B, C]),
        (block("order = reverse", ABC), [C, B, A]),
        (block(ABC, "repeat = 1"), [A, B, C, A, B, C]),
        (block(ABC, "repeat = forever"), [A, B, C, A]),
        (block(ABC, "perpetual = true"), [A, B, C, A]),
        (block(ABC, "repeat = 3", "perpetual = false"), [A, B, C]),
        (block(ABC, "repeat = forever", "currix = 1"), [B, C, A, B]),
        (SURVEY + block("point = 300,0", "condition = BACK = True"), [A, B, C]),
        (SURVEY + block("point = 300,0", "condition = back = true"), [A, B, C]),
        (SURVEY + block("point = 300,0", "condition = BACK != True"), [A, B, C, D]),
        (SURVEY + block("point = 300,0", "condition = BACK != 0"), [A, B, C]),
        (SURVEY + block("point = 300,0", "CONDITION = (BACK = true) OR (N = 1)"), [A, B, C, D]),
        (block(ABC, "endflag = N = 0.50") + block("point=300,0", "condition=N=.5"), [A, B, C, D]),
        (block(ABC, "condition = GO = yes"), [A, B, C]),
        (block(ABC, "currix = 1", "newpt = x=300,y=0"), [B, C, D]),
        (block("POLYGON = pts={0,0:\\  ", "0,400},label=x // 5,5").replace("\n", "\r\n"), [A, B]),
        (block("points = label,lanes : 0, 0 : 0, 400,12"), [A, B]),
        (
            block(ABC) + block(kind="BHV_ConstantDepth") + "//" + block("points = 9,9:8,8"),
            [A, B, C],
        ),
        (block("point = 300,0", "condition = BACK = true") + SURVEY, [A, B, C, D]),
        (SURVEY + block("points = 9,9:8,8", "condition = SPARE = true"), [A, B, C]),
        (
            MODES
            + block(ABC, "condition = MODE == SURVEYING", "endflag = BACK = true", "repeat = 0")
            + block("points = -300,0", "condition = MODE == RETURNING"),
            [A, B, C, HOME],
        ),
        (  # as MOOS-IvP 24.8 lays it out
            block(
                "points = format=lawnmower, x=100, y=50, height=200, width=100, lane_width=50, "
                "rows=ns, degs=90, startx=300, starty=0"
            ),
            [(200, 0), (0, 0), (0, 50), (200, 50), (200, 100), (0, 100)],
        ),
    ],
)
def test_the_points_that_the_helm_flies(save, text, flown):
    np.testing.assert_allclose(flown_in(save, text), flown, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (block(ABC) + block("points = 9,9:8,8"), "steer at the same time"),
        (block(ABC) + block("heading = 90", kind="BHV_ConstantHeading"), "at the same time"),
        (SURVEY + block("condition = BACK = true", kind="BHV_Loiter"), "bhv_loiter"),
        (SURVEY + block("endflag = BACK = true", kind="BHV_Timer"), "sets 'BACK'"),
        (block(ABC, "condition = NAV_X < 100"), "watches 'NAV_X'"),
        (block(ABC, "updates = NEW", "wptflag = NEW = speed=4"), "sets 'NEW'"),
        (block(ABC, "greedy_tour = true"), "greedy_tour"),
        (block(ABC, "duration = 100"), "duration"),
        (block(ABC, "repeat = 1e12"), "cannot count a repeat of '1e12'"),
        (block(ABC, "repeat = 1000", "duration = 200000"), "duration"),
        (block(ABC, "priority = 0"), "does not steer"),
        (block(ABC, "condition = DEPLOY = TRUE"), "same letter case"),
        (SURVEY.replace("= true\n", "= true [if] N = 1\n"), "sets 'BACK'"),
        (SURVEY.replace("endflag =", "endflag = #group"), "sets 'BACK'"),
        (SURVEY.replace("speed", "post_mapping = BACK, silent\nspeed"), "sets 'BACK'"),
        (SURVEY + block("condition=N=1", "idleflag=BACK=true", kind="BHV_Loiter"), "sets 'BACK'"),
        (block("points = format=lawnmower,x=0,y=0,width=1e9,height=1e9,swath=1"), "limit is"),
        (block("points = format=bowtie, x=5, y=8"), "bowtie"),
        ("#ifdef LONG\n" + block(ABC), "template"),
    ],
)
def test_a_behaviour_file_that_cannot_be_scored_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        flown_in(save, text)


def test_a_behaviour_that_nothing_starts_must_be_safe_with_what_it_starts(save):
    spare = block("point = 300,0", "condition = BACK = True", "endflag = NEXT = 1")
    text = SURVEY + spare + block("point = 900,0", "condition = NEXT = 1")
    routes = read_track(save("m.bhv", text), PLAIN)
    assert routes[-1].t[-1] == 350 and not violations(PLAIN, routes)
    for rock in ((300, 200), (600, 0)):
        assert violations(with_rock(PLAIN, rock), routes)[0].startswith("Possibly: ")


@pytest.mark.parametrize("repeat", [1000, 2**31 - 1])
def test_a_great_count_of_laps_is_shortened_and_what_follows_still_counts(save, caplog, repeat):
    text = SURVEY.replace("speed", f"repeat = {repeat}\nspeed")
    flown = flown_in(save, text + block("point = 300,0", "condition = BACK = true"))
    np.testing.assert_allclose(flown, [A, B, C] * 67 + [D])  # 66 more laps of 1,200 m
    assert f"Of the {repeat + 1:,} laps" in caplog.text


def test_a_behaviour_has_its_own_capture_rules_and_the_helm_s_defaults(save):
    (plain,) = read_track(save("a.bhv", block(ABC)), PLAIN)
    (own,) = read_track(save("b.bhv", block(ABC, "capture_line = absolute", "lead = 9")), PLAIN)
    assert (plain.helm, own.helm) == (Helm(3, 15, False, 0), Helm(0, 0, True, 9))


def test_an_operating_region_stops_the_vehicle(save):
    text = block(ABC) + block("polygon = -9,-9:99,-9:99,99:-9,99", kind="BHV_OpRegion")
    flight = fly(PLAIN, read_track(save("m.bhv", text), PLAIN))
    np.testing.assert_allclose(flight.routes[0].xy[-1], (0, 99), atol=0.1)


@pytest.mark.parametrize(
    ("lon", "lat", "epsg"), [(5.9, 51, 32631), (4, 60, 32632), (10, 78, 32633), (-71.9, -40, 32719)]
)
def test_a_behaviour_is_in_utm_offsets_unless_it_says_true_north(save, lon, lat, epsg):
    sea = Scenario(Area(PLAIN.area.shape, Projection(lon, lat)))
    text = f"// LatOrigin = {lat}\n// LongOrigin = {lon}\n" + block("points = 0,0:0,3000")
    utm = pyproj.Transformer.from_crs(4326, epsg, always_xy=True)
    end = sea.area.projection.to_geographic(flown_in(save, text, sea)[-1])[0]
    offsets = np.subtract(utm.transform(*end), utm.transform(lon, lat))
    np.testing.assert_allclose(offsets, (0, 3000), atol=1e-3)
    released = "// x is metres east and y metres true north of this origin, on WGS 84:\n" + text
    np.testing.assert_allclose(flown_in(save, released, sea)[-1], (0, 3000), atol=1e-3)
