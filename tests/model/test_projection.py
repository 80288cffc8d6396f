import numpy as np
import pyproj
import pytest

from mcmlib import InputError
from mcmlib.model.projection import Projection

ORIGINS = [(3.2, 51.3), (179.99, -17.0), (-180.0, 65.0), (15.0, 84.0), (-60.0, -89.99), (0.0, 90.0)]
PLACES = np.random.default_rng(0).uniform(-20_000, 20_000, (50, 2))


def geocentric(lon_lat):
    """Earth-centred metres on WGS 84, by the textbook formula."""
    lon, lat = np.radians(lon_lat).T
    squared_eccentricity = 6.69437999014e-3
    normal = 6378137 / np.sqrt(1 - squared_eccentricity * np.sin(lat) ** 2)
    ring, height = normal * np.cos(lat), normal * (1 - squared_eccentricity) * np.sin(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])


@pytest.mark.parametrize("origin", ORIGINS)
def test_lengths_are_true_and_the_way_back_is_exact(origin):
    projection = Projection(*origin)
    lon_lat = projection.to_geographic(PLACES)
    assert ((lon_lat[:, 0] >= -180) & (lon_lat[:, 0] < 180)).all()
    on_earth = np.linalg.norm(np.diff(geocentric(lon_lat), axis=0), axis=1)
    np.testing.assert_allclose(np.hypot(*np.diff(PLACES, axis=0).T), on_earth, rtol=1e-5)
    np.testing.assert_allclose(projection.to_local(lon_lat), PLACES, rtol=0, atol=1e-6)


@pytest.mark.parametrize("origin", ORIGINS)
def test_it_is_the_azimuthal_equidistant_projection(origin):
    proj = pyproj.Proj(proj="aeqd", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    lon_lat = np.column_stack(proj(*PLACES.T, inverse=True))
    np.testing.assert_allclose(Projection(*origin).to_local(lon_lat), PLACES, rtol=0, atol=1e-3)


def test_east_stays_east_across_the_antimeridian():
    projection, hundredth = Projection(179.995, 0.0), np.radians(0.01) * 6378137
    for lon in (-179.995, 180.005):
        assert projection.to_local([lon, 0])[0] == pytest.approx((hundredth, 0), abs=1e-6)
    assert projection.to_geographic([hundredth, 0])[0] == pytest.approx((-179.995, 0), abs=1e-9)


@pytest.mark.parametrize("origin", [(0, 100), (np.nan, 0)])
def test_an_origin_off_the_earth_is_refused(origin):
    with pytest.raises(InputError, match="must be a finite number"):
        Projection(*origin)
