import json

import numpy as np
import pyproj
import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or JSON under a name, and returns the path."""

    def write(name, content, encoding="utf-8"):
        if isinstance(content, dict | list):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def placed():
    """Metres east and north of a place as [lon, lat], by PROJ's projection and not by ours."""

    def place(xy, lon=-4.2, lat=50.3):
        projection = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
        return np.column_stack(projection(*np.array(xy, float).T, inverse=True)).tolist()

    return place
