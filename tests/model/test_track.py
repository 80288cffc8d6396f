import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mcmlib import InputError, Vehicle
from mcmlib.model.projection import Projection
from mcmlib.model.route import Route
from mcmlib.model.track import Track, Voyage

COLUMNS = ["vehicle", "t_s", "x_m", "y_m", "course_deg", "turn_rate_deg_s", "rudder_deg"]
ODE_OPTIONS = {"dense_output": True, "rtol": 1e-10, "atol": 1e-11, "max_step": 0.5}


def wandering(vehicle):
    rng = np.random.default_rng(1)
    knots = np.append(0, np.cumsum(rng.uniform(0.3, 60, 12)))
    rudder = rng.uniform(-1, 1, 12) * vehicle.max_turn_rate / vehicle.nomoto_gain
    return Voyage(vehicle, (100.0, -50.0), 0.4, knots, rudder)


def steady(heading=0.0, rudder=0.0, seconds=100.0):
    return Voyage(Vehicle(), (0.0, 0.0), heading, np.array([0, seconds]), np.array([rudder]))


def integrated(voyage, times):
    """Rows of x, y, ψ and r at these times."""
    vehicle = voyage.vehicle

    def slopes(_, state, rudder):
        _, _, heading, rate = state
        change = (vehicle.nomoto_gain * rudder - rate) / vehicle.nomoto_time
        return vehicle.speed * np.cos(heading), vehicle.speed * np.sin(heading), rate, change

    state, rows = [*voyage.start, voyage.heading, 0.0], np.empty((len(times), 4))
    for begin, end, rudder in zip(voyage.knots, voyage.knots[1:], voyage.rudder, strict=False):
        solved = solve_ivp(slopes, (begin, end), state, args=(rudder,), **ODE_OPTIONS)
        state = solved.y[:, -1]
        if (within := (times >= begin) & (times <= end + 1e-9)).any():
            rows[within] = solved.sol(times[within]).T
    return rows


@pytest.mark.parametrize(
    "vehicle",
    [Vehicle(), Vehicle(speed=6, nomoto_time=12, nomoto_gain=0.2, max_turn_rate_deg_s=15)],
    ids=["paper", "sluggish"],
)
def test_a_voyage_solves_the_nomoto_equations(vehicle):
    voyage = wandering(vehicle)
    states = voyage.states()
    expected = integrated(voyage, states.t)
    np.testing.assert_allclose(states.xy, expected[:, :2], rtol=0, atol=1e-4)
    np.testing.assert_allclose(states.heading, expected[:, 2], rtol=0, atol=1e-8)
    np.testing.assert_allclose(states.turn_rate, expected[:, 3], rtol=0, atol=1e-8)


def test_the_rudder_column_of_a_frame_steers_its_positions():
    frame = Track((wandering(Vehicle()),)).until(45).to_frame()
    times, first = frame.t_s.to_numpy(), frame.iloc[0]
    rudder = -np.radians(frame.rudder_deg.to_numpy()[:-1])
    read = Voyage(
        Vehicle(), (first.x_m, first.y_m), np.radians(90 - first.course_deg), times, rudder
    )
    expected = integrated(read, times)
    np.testing.assert_allclose(frame[["x_m", "y_m"]], expected[:, :2], rtol=0, atol=1e-4)
    np.testing.assert_allclose(frame.turn_rate_deg_s, -np.degrees(expected[:, 3]), atol=1e-6)


def test_a_frame_has_its_columns_and_rows_at_most_a_second_apart():
    voyages = (wandering(Vehicle()), steady())
    frame = Track(voyages).to_frame()
    assert list(frame.columns) == COLUMNS
    assert frame.vehicle.unique().tolist() == [1, 2]
    for voyage, (_, rows) in zip(voyages, frame.groupby("vehicle"), strict=True):
        assert rows.t_s.iloc[[0, -1]].tolist() == pytest.approx([0, voyage.duration])
        assert rows.t_s.round(3).diff().iloc[1:].between(0, 1 + 1e-9, "right").all()


@pytest.mark.parametrize(
    ("heading_deg", "course", "end"),
    [(0, 90, (250, 0)), (90, 0, (0, 250)), (180, 270, (-250, 0)), (-450, 180, (0, -250))],
)
def test_course_is_clockwise_from_north(heading_deg, course, end):
    last = Track((steady(np.radians(heading_deg)),)).to_frame().iloc[-1]
    assert (last.course_deg, last.x_m, last.y_m) == pytest.approx((course, *end), abs=1e-9)


def test_a_turn_to_starboard_is_positive_and_has_the_turn_radius():
    frame = Track((steady(rudder=-np.radians(3) / 5, seconds=130),)).to_frame()
    assert frame.rudder_deg.iloc[0] == pytest.approx(0.6)
    assert frame.turn_rate_deg_s.iloc[-1] == pytest.approx(3)
    assert frame.course_deg.between(0, 360, "left").all()
    assert -frame.y_m.min() == pytest.approx(2 * Vehicle().turn_radius, abs=0.05)


def test_a_geographic_frame_adds_longitude_and_latitude():
    frame = Track((steady(),), Projection(10.0, 0.0)).to_frame()
    assert list(frame.columns) == [*COLUMNS, "lon", "lat"]
    assert frame.lon.iloc[-1] == round(10 + np.degrees(250 / 6378137), 8)
    assert (frame.lat == 0).all()


def test_a_stopped_voyage_is_the_beginning_of_the_whole():
    voyage = wandering(Vehicle())
    for seconds in (0.1, voyage.knots[3], 123.4):
        expected = integrated(voyage, np.array([seconds]))
        assert voyage.until(seconds).duration == seconds
        np.testing.assert_allclose(voyage.until(seconds).xy[-1], expected[0, :2], atol=1e-4)
    assert voyage.until(np.inf).duration == voyage.duration


@pytest.mark.parametrize("seconds", [-5, float("nan")])
def test_a_track_cannot_stop_before_it_starts(seconds):
    with pytest.raises(InputError, match="0 s or later"):
        Track((steady(),)).until(seconds)


def test_a_route_keeps_its_speed_and_waits_at_its_ends():
    route = Route.at_speed([(0, 0), (30, 40), (30, 140)], 5)
    assert route.t.tolist() == [0, 10, 30]
    assert route.position(np.array([-1, 5, 99])).tolist() == [[0, 0], [15, 20], [30, 140]]
    assert route.until(20).xy.tolist() == [[0, 0], [30, 40], [30, 90]]


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"xy": [(0, 0), (np.nan, 0)]}, "finite positions"),
        ({"xy": [(0, 0, 0), (1, 0, 0)]}, r"positions \(x, y\)"),
        ({"xy": np.empty((0, 2)), "t": []}, "one at least"),
        ({"t": [0, 1, 2]}, "t must be one finite number for each position"),
        ({"t": [1, 0]}, "never run backwards"),
        ({"heading": [0, np.nan]}, "heading must be one finite number"),
        ({"vehicle": -1}, "at least 0"),
    ],
)
def test_bad_routes(fields, says):
    with pytest.raises(InputError, match=says):
        Route(**{"xy": [(0, 0), (1, 0)], "t": [0, 1]} | fields)
