"""Every equation of the model, once.

The first argument, `m`, supplies the elementary functions: `ARRAYS` for NumPy, the `casadi`
module for a symbolic graph, `math` in compiled code. Angles are in radians.
"""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

Array = NDArray[np.float64]
Value = Any  # a float, an array or a CasADi expression

ARRAYS = SimpleNamespace(
    atan2=np.arctan2,
    cos=np.cos,
    erf=erf,
    exp=np.exp,
    fabs=np.fabs,
    floor=np.floor,
    log10=np.log10,
    sin=np.sin,
    sqrt=np.sqrt,
    tanh=np.tanh,
)


class Sonar(NamedTuple):
    """A sensor's parameters in SI units and radians."""

    scan_rate: float
    figure_of_merit: float
    sigma: float
    attenuation: float
    fov: float
    bearing_slope: float
    height: float
    elevation: float
    vertical_fov: float
    elevation_slope: float


def distance(m: Any, manhattan: bool, dx: Value, dy: Value) -> Value:
    """The range to a mine: as the paper prints it, or the physical one."""
    return m.fabs(dx) + m.fabs(dy) if manhattan else m.sqrt(dx * dx + dy * dy)


def body_frame(dx: Value, dy: Value, cos: Value, sin: Value) -> tuple[Value, Value]:
    """An offset as (ahead, to port) of a vehicle whose heading has this cosine and sine."""
    return dx * cos + dy * sin, dy * cos - dx * sin


def window(m: Any, angle: Value, width: float, slope: float) -> Value:
    """Two opposed logistic edges, less one; written with tanh, which cannot overflow."""
    return (m.tanh(slope * (angle + width / 2) / 2) - m.tanh(slope * (angle - width / 2) / 2)) / 2


def transmission_loss(m: Any, sonar: Sonar, reach: Value) -> Value:
    """In dB: spreading and absorption."""
    return 20 * m.log10(reach + 1e-12) + sonar.attenuation * reach


def detection_probability(m: Any, sonar: Sonar, reach: Value) -> Value:
    """p: the chance that one scan's echo from this range stands out of the noise."""
    loss = transmission_loss(m, sonar, reach)
    return (1 + m.erf((sonar.figure_of_merit - loss) / (sonar.sigma * math.sqrt(2)))) / 2


def horizontal_factor(m: Any, sonar: Sonar, bearing: Value) -> Value:
    """Fα: whether this bearing lies in the field of view."""
    return window(m, bearing, sonar.fov, sonar.bearing_slope)


def vertical_factor(m: Any, sonar: Sonar, reach: Value) -> Value:
    """Fε: whether the beam touches the seabed at this range."""
    off_axis = m.atan2(-sonar.height, reach) - sonar.elevation
    return window(m, off_axis, sonar.vertical_fov, sonar.elevation_slope)


def range_rate(m: Any, sonar: Sonar, reach: Value) -> Value:
    """λ p Fε: the part of the detection rate that depends on range alone."""
    chance = detection_probability(m, sonar, reach)
    return sonar.scan_rate * chance * vertical_factor(m, sonar, reach)


def detection_rate(
    m: Any, sonar: Sonar, manhattan: bool, dx: Value, dy: Value, cos: Value, sin: Value
) -> Value:
    """γ = λ p Fα Fε, in 1/s, for a mine at (dx, dy) from the vehicle."""
    ahead, to_port = body_frame(dx, dy, cos, sin)
    in_view = horizontal_factor(m, sonar, m.atan2(to_port, ahead))
    return range_rate(m, sonar, distance(m, manhattan, dx, dy)) * in_view


def ripple_factor(
    m: Any, heading: Value, best_heading: float, width: float, floor: float
) -> tuple[Value, Value]:
    """The share of γ that sand ripples leave, and its derivative. Ours: the paper has none."""
    turn = heading - best_heading
    off_course = turn - math.pi * m.floor(turn / math.pi + 0.5)
    bell = (1 - floor) * m.exp(-(off_course**2) / (2 * width**2))
    return floor + bell, -bell * off_course / width**2


def nomoto(
    m: Any, heading: Value, turn_rate: Value, command: Value, lag: float, seconds: Value
) -> tuple[Value, Value]:
    """Heading and turn rate after holding the rudder: ψ' = r, T r' = K p − r, `command` = K p."""
    new_rate = command + (turn_rate - command) * m.exp(-seconds / lag)
    return heading + command * seconds + lag * (turn_rate - new_rate), new_rate
