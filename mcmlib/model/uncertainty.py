"""The error model of a vehicle's sonar and navigation. The paper has no such errors."""

from dataclasses import astuple, dataclass

import numpy as np

from mcmlib.errors import number
from mcmlib.model.equations import Value

CUT = 3.0  # standard deviations; no error is larger

# For each error: a note on its unit for the message, and the most that makes sense.
_LIMITS = {
    "elevation_deg": ("", 30),
    "height": ("", None),
    "figure_of_merit": ("", 30),
    "position": ("", 1e4),
    "drift": (" (a fraction: 2 % is 0.02)", 0.2),
}


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations of independent normal errors, truncated at three of them.

    Each is drawn once for a vehicle and mission. After running s metres the vehicle is truly
    `position` · a + `drift` · s · b from where it believes, with standard normal vectors a and b.
    Its heading is as believed.

    Args:
        elevation_deg: Of the beam's tilt, in degrees.
        height: Of the sonar's height above the seabed, in metres.
        figure_of_merit: Of the sonar's figure of merit, in dB.
        position: Of the position in x and in y, in metres.
        drift: Of the dead-reckoning error in x and in y, as a fraction of the distance run.

    Raises:
        InputError: If a value is negative or implausibly large.

    Example:
        >>> float(Uncertainty(position=3, drift=0.004).position_margin(run=1000))
        15.0
    """

    elevation_deg: float = 0.0
    height: float = 0.0
    figure_of_merit: float = 0.0
    position: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        for name, (unit, most) in _LIMITS.items():
            words = f"The uncertainty's {name}{unit}"
            value = number(words, getattr(self, name), at_least=0, at_most=most)
            object.__setattr__(self, name, value)

    def __bool__(self) -> bool:
        """Whether there is any error."""
        return any(astuple(self))

    def position_margin(self, run: Value) -> Value:
        """Return three standard deviations of the position, in metres, after `run` metres."""
        return CUT * np.hypot(self.position, self.drift * run)
