"""Control parametrisation: the paper's decision variables, and the track that they give.

The rudder angle p is constant on each of a number of equal control intervals. The variables are the
path time in kiloseconds and then, at each end of an interval, the *aim* ψ + T r in radians: the
heading on which the vehicle would settle if the rudder were put amidships.

Nomoto's equations, ψ' = r and T r' = K p − r, say that the aim turns at exactly K p. So the rudder
of an interval follows from the difference of its two aims, and nothing is approximated. Aims suit
an optimiser better than rudder angles: a change of one aim leaves all later headings as they were.
"""

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.model.track import Voyage
from mcmlib.model.vehicle import Vehicle

# The paper gives no time grid. These control intervals, of 90 s on its square, can shape its lanes.
INTERVALS = 30
# The nodes of the time integral. They lie 40 m apart there, so several of them see each mine.
NODES = 180
KILOSECOND = 1000.0  # the unit of the path time, which makes it about as large as an aim


def voyage_of(vehicle: Vehicle, start: tuple[float, float], variables: Array) -> Voyage:
    """The voyage from `start`, for a path time and the aims of any number of control intervals."""
    path_time, aims = variables[0] * KILOSECOND, variables[1:]
    knots = np.linspace(0, path_time, len(aims))
    rudder = np.diff(aims) / knots[1] / vehicle.nomoto_gain
    # The vehicle is not yet turning at the start, so its first aim is its heading.
    return Voyage(vehicle, start, float(aims[0]), knots, rudder)
