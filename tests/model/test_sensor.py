import numpy as np
import pytest
from scipy.integrate import quad

from mcmlib import InputError, Sensor, Vehicle


# From a separate program, written from the paper's formulas.
@pytest.mark.parametrize(
    ("mine", "euclidean", "manhattan"),
    [
        ((134, 0), 10.3785, 10.3785),
        ((200, 0), 19.9441, 19.9441),
        ((400, 0), 0.225174, 0.225174),
        ((150, 150), 19.9035, 17.7842),
        ((100, 173.205), 9.97208, 9.84267),
    ],
)
def test_reference_rates(mine, euclidean, manhattan):
    assert Sensor().rate(*mine) == pytest.approx(euclidean, rel=5e-6)
    assert Sensor(distance="manhattan").rate(*mine) == pytest.approx(manhattan, rel=5e-6)


@pytest.mark.parametrize(("distance", "width"), [("euclidean", 790.3), ("manhattan", 571.2)])
def test_reference_sweep_widths(distance, width):
    assert Vehicle(sensor=Sensor(distance=distance)).sweep_width == pytest.approx(width, abs=0.05)


def test_the_sonar_looks_along_its_heading():
    sensor, north = Sensor(), np.pi / 2
    assert sensor.rate(0, 200, north) == pytest.approx(19.9441, rel=5e-6)
    assert sensor.rate(200, 0, north) < 1e-3
    assert sensor.rate(0, -200, north) < 1e-12


def test_only_the_printed_distance_depends_on_the_direction_of_a_pass():
    physical, printed = Sensor(), Sensor(distance="manhattan")
    assert physical.sweep_width(2.5, 0.7) == pytest.approx(790.3, abs=0.05)
    assert printed.sweep_width(2.5, np.pi / 2) == pytest.approx(571.2, abs=0.05)
    assert printed.sweep_width(2.5, np.pi / 4) > 600


@pytest.mark.parametrize("offset", [0.0, 380.0, -400.0, 430.0])
def test_lateral_range_against_adaptive_quadrature(offset):
    sensor = Sensor(scan_rate=2.0)
    seen, _ = quad(lambda x: sensor.rate(x, offset), -200, 1000, points=[130, 330], limit=200)
    assert sensor.lateral_range(offset, 4.0) == pytest.approx(1 - np.exp(-seen / 4.0), abs=1e-5)


def test_the_band_lies_where_the_beam_meets_the_seabed():
    near, far = Sensor(height=10, elevation_deg=-10, vertical_fov_deg=8).band(0.5)
    assert near == pytest.approx(10 / np.tan(np.radians(14)), rel=2e-3)
    assert far == pytest.approx(10 / np.tan(np.radians(6)), rel=2e-3)


def test_a_sonar_that_points_at_the_sky_is_refused():
    with pytest.raises(InputError, match="Point it down"):
        Sensor(elevation_deg=40).sweep_width(2.5)


@pytest.mark.parametrize("speed", [0, -1, float("nan")])
def test_a_pass_needs_a_speed(speed):
    with pytest.raises(InputError, match="speed must be a finite number above 0"):
        Sensor().lateral_range([0.0], speed)
