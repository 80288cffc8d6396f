"""The paper's decision variables, and the voyage that they stand for.

The variables are the path time in kiloseconds and, at the ends of the control intervals, the aim
ψ + T r: the heading on which the vehicle would settle with the rudder put amidships. By Nomoto's
equation the aim turns at exactly K p, so an interval's rudder is the difference of its two aims.
"""

import numpy as np

from mcmlib.model.equations import Array
from mcmlib.model.track import Voyage
from mcmlib.model.vehicle import Vehicle

INTERVALS = 30  # of constant rudder
NODES = 180  # of the time integral
KILOSECOND = 1000.0


def voyage_of(vehicle: Vehicle, start: tuple[float, float], variables: Array) -> Voyage:
    knots = np.linspace(0, variables[0] * KILOSECOND, INTERVALS + 1)
    rudder = np.diff(variables[1:]) / knots[1] / vehicle.nomoto_gain
    return Voyage(vehicle, start, float(variables[1]), knots, rudder)
