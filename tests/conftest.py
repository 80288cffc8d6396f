"""Settings, and the risk written out again from the paper, sharing no code with the library."""

import os

import numpy as np
import pytest
import shapely
from hypothesis import settings
from scipy.special import expit, ndtr

os.environ.setdefault("MPLBACKEND", "Agg")
# The test workers fill the cores. OpenBLAS's idle threads would spin, in every process they start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A busy machine is slow, which is no fault of the code.
settings.register_profile("untimed", deadline=None, suppress_health_check=["too_slow"])
settings.load_profile("untimed")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the other workers have the rest to do meanwhile.

    xdist queues the third behind the wheel's two tests, so that one must not be very long.
    """
    longest = "wheel", "book", "faults", "search", "lab", "pipeline", "interrupts", "exercises"
    places = {f"test_{name}.py": place for place, name in enumerate(longest)}
    items.sort(key=lambda item: places.get(item.path.name, len(longest)))


def printed_rate(sensor, dx, dy, heading):
    r = np.abs(dx) + np.abs(dy) if sensor.distance == "manhattan" else np.hypot(dx, dy)
    loss = 20 * np.log10(r) + sensor.attenuation_db_km * r / 1000
    p = ndtr((sensor.figure_of_merit - loss) / sensor.sigma)

    alpha = np.angle((dx + 1j * dy) * np.exp(-1j * heading))
    half, slope = np.radians(sensor.fov_deg) / 2, sensor.bearing_slope
    f_alpha = expit(slope * (alpha + half)) + expit(slope * (half - alpha)) - 1

    epsilon = np.arctan(-sensor.height / r) - np.radians(sensor.elevation_deg)
    half, slope = np.radians(sensor.vertical_fov_deg) / 2, sensor.elevation_slope
    f_epsilon = expit(slope * (epsilon + half)) + expit(slope * (half - epsilon)) - 1
    return sensor.scan_rate * p * f_alpha * f_epsilon


def missed(scenario, looks, mines):
    """Each mine's chance of being missed; `looks` has (xy, heading, seconds) for each vehicle."""
    land = [shapely.Polygon(ring) for part in scenario.area.parts for ring in part.interiors]
    land.append(scenario.keep_out)
    if scenario.stay_inside:
        land.append(scenario.area.shape.buffer(1e4) - scenario.area.shape)
    land = shapely.union_all(land)
    shapely.prepare(land)

    exposure = np.zeros(len(mines))
    for vehicle, (xy, heading, seconds) in zip(scenario.vehicles, looks, strict=True):
        dx, dy = (mines[:, None] - xy).transpose(2, 0, 1)
        rate = printed_rate(vehicle.sensor, dx, dy, heading)
        for zone in scenario.zones:
            if zone.best_course_deg is not None:
                delta = (90 - np.degrees(heading) - zone.best_course_deg + 90) % 180 - 90
                bell = np.exp(-(delta**2) / (2 * zone.width_deg**2))
                rate[shapely.contains_xy(zone.shape, mines)] *= zone.floor + (1 - zone.floor) * bell
        if not land.is_empty:
            mine, look = np.nonzero(rate > 1e-9)
            sight = shapely.linestrings(np.stack([mines[mine], xy[look]], axis=1))
            rate[mine, look] *= ~shapely.intersects(land, sight)
        exposure += rate @ seconds
    return np.exp(-exposure)


def cell_centres(bounds, side):
    west, south, east, north = bounds
    axes = np.arange(west + side / 2, east, side), np.arange(south + side / 2, north, side)
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


@pytest.fixture(scope="session")
def brute_force():
    return missed


@pytest.fixture(scope="session")
def grid():
    return cell_centres


@pytest.fixture(scope="module")
def few_points():
    """An eighth of the points in every certificate, whose bound is then wider and as valid."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcmsurvey.verdict.certificate._FEWEST_POINTS", 2**9)
        yield
