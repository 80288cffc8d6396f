"""B-splines: curves as sparse linear maps of a few control points.

Each control point moves only its own stretch of the curve, which is why the search scales.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from mcmlib.model.equations import Array
from mcmlib.model.route import distance_along
from mcmlib.model.track import subdivide
from mcmsurvey.planner.tracking import resampled


class Shape(NamedTuple):
    """The curve's points are `basis @ control_points`; the first of each is the start."""

    basis: sparse.csr_array
    control_points: Array


def spline_through(curve: Array, spans: int, chords: int) -> Shape:
    """The least-squares cubic spline to the curve, with `chords` chords in each of its spans."""
    basis = spline_basis(spans, chords)
    wanted = resampled(curve, basis.shape[0])
    control_points = spsolve((basis.T @ basis).tocsc(), basis.T @ wanted)
    control_points[0] = curve[0]
    return Shape(basis, control_points)


@lru_cache(maxsize=256)
def spline_basis(spans: int, chords: int) -> sparse.csr_array:
    """Uniform cubic B-splines that begin and end straight, on their outer control points.

    The shape is (spans · chords + 1 points, spans + 1 control points).
    """
    places = np.linspace(0, spans, spans * chords + 1)
    full = BSpline.design_matrix(places, np.arange(-3.0, spans + 4), 3)
    # The two control points beyond the ends mirror their neighbours, which makes the ends straight.
    before = sparse.csr_array(([2.0, -1.0], ([0, 0], [0, 1])), shape=(1, spans + 1))
    mirrored = sparse.vstack([before, sparse.eye_array(spans + 1), before[:, ::-1]])
    return sparse.csr_array(full @ mirrored)


def straight_legs(waypoints: Array, chord: float) -> Shape:
    """The waypoints as the control points of straight legs, in chords no longer than `chord`."""
    lengths = np.maximum(np.diff(distance_along(waypoints)), 1e-9)
    leg, begins, _ = subdivide(lengths, chord)
    places = np.append(leg + begins / lengths[leg], len(lengths))
    basis = BSpline.design_matrix(places, np.arange(-1.0, len(lengths) + 2), 1)
    return Shape(sparse.csr_array(basis), waypoints)
